"""The steps from a user's file to checked columns; `pareto.io.tables` joins them."""
