"""A point's duals by constraint and label, and its rates of trade-off."""
