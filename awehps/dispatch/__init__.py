"""Strategies that decide when a store charges and discharges."""
