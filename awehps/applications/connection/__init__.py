"""Storage behind a scarce grid connection, after Hofman (2020)."""
