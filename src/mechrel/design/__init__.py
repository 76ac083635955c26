"""The best design that still meets its reliability targets."""
