"""Find solutions that no read gave, by solving exactly what low reads leave open.

docs/recombination.md describes the method.
"""
