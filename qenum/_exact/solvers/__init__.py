"""Established solvers as engines, for constrained models and formulas."""
