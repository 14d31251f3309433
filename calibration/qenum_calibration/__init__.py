"""Statistics, plots and reports about samplers: counts in, findings out.

This package is internal to qenum. Import what you need from :mod:`qenum`.
"""
