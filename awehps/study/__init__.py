"""A study file, and the objects that it describes. Every key lives here."""
