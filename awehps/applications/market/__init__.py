"""A fleet of stores that is large enough to move prices."""
