"""Functions fitted to runs, on plain arrays."""
