"""Fields that are added to the model that a sampler gets, and ignored when its reads are scored.

docs/tilts.md describes the method.
"""
