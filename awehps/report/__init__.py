"""Notebooks in, one HTML file out."""
