"""Files and services, turned into checked series."""
