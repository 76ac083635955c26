"""Formulas and models, the problem that ties them together, and its one evaluator."""
