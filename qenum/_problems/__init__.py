"""Problems: what is feasible, what it costs, and how a read looks in the user's terms."""
