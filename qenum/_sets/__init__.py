"""Sets of solutions, held as bits: listed one by one, or shared in a diagram."""
