"""The parts of the engines `benders` and `bundles`. See docs/contributing/algorithms.md."""
