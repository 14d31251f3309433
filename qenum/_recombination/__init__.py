"""Find solutions that no read gave, by solving exactly what low reads leave open.

docs/exact.md describes the method.
"""
