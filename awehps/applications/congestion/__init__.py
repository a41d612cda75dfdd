"""A battery that keeps a grid node within its rating and trades beside that, after Hartman (2022)."""
