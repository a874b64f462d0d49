"""The parts of the engines `benders` and `bundles`. See docs/engines.md."""
