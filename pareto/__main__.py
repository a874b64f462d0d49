"""`python -m pareto` is the `pareto` command."""

from pareto.cli import main

if __name__ == "__main__":
    main()
