"""Answers one scalarised subproblem to a tolerance: bound, repair, branch."""
