"""The one owner of rounding: what a coefficient means, what ties, and what is feasible.

Everything above this package compares integers. docs/problems.md gives the rules.
"""
