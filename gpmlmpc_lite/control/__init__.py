"""Controllers, and the optimal control problem that they solve."""
