"""Turn a problem into a QUBO that a sampler can solve. docs/encoding.md gives the penalties."""
