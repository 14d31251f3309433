"""The backend contract, its registry, and the adapter for dimod samplers."""
