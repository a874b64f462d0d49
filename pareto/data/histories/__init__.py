"""The steps from a market's file to intervals with values; `pareto.data.history` joins them."""
