"""When to stop. Arithmetic on counts alone: no backend, no I/O."""
