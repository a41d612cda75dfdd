"""Stores: their limits, sizing and ageing."""
