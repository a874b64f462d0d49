"""Five papers on demand response under risk, each a ready problem."""
