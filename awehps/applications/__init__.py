"""Studies of storage in the Dutch grid, built on the public core."""
