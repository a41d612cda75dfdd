"""Sections of the study file that belong to one subject."""
