"""Studies wire the models together and return tables."""
