"""A program's scenarios, each solved alone once the first stage is fixed.

A plan is a first stage, and its recourse the scenarios' own columns, a row a scenario. Both are in
scaled units. A loss is a cost, or a profit negated, in the user's units.
"""
