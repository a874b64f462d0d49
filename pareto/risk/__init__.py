"""Risk measures, each a formula and a MILP form."""
