"""Many studies at once: sweeps, uncertainty, sizing and sites."""
