"""Distributions, the joint law of the variables, and ways to sample it."""
