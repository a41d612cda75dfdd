"""A battery behind the meter of a site with its own generation, after Schortinghuis (2023)."""
