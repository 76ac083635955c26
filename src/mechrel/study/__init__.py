"""The study file, and running its analyses."""
