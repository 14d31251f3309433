"""Take each read by itself down to a feasible local optimum. docs/encoding.md has the method."""
