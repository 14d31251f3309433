"""Drawing batches: seeds, budgets, scoring, counting, and where the work is done."""
