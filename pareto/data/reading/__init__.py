"""The steps from a user's file to checked columns; `pareto.data.tables` joins them."""
