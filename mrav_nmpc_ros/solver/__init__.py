"""The optimal control problem, stated once, and the two solvers for it."""
