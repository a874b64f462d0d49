"""Solves the subproblems that a method chooses, and records what each solve proves."""
