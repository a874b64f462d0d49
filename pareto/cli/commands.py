"""The list of commands, and how one reports a failure."""

import sys

ABOUT = """Efficient frontiers of expected cost against risk, with proven optimality gaps.

Exit codes: 0 complete; 1 infeasible or unbounded; 2 bad input; 3 incomplete."""

# Each command's module here, which defines `command`, and the first line of its help.
COMMANDS = {
    "list": ("listing", "List the problems and methods, or describe one of them."),
    "front": ("front", "Generate one efficient front, and save it."),
    "compare": ("compare", "Run several methods on one problem, and score their fronts."),
    "plot": ("plot", "Draw saved results, and write their LaTeX table and report."),
    "choose": ("choose", "Choose a point of a saved front, and show its decisions."),
    "prices": ("prices", "Show the duals and trade-off rates at a point of a saved front."),
    "init": ("init", "Write a problem's input data as tables that you can edit."),
    "robustness": ("robustness", "Find info-gap robustness and opportunity curves."),
    "backtest": ("backtest", "Replay decision policies over past periods, and compare them."),
    "study": ("study", "Run or resume a batch of problems, parameters, methods and seeds."),
    "validate": ("validate", "Test a saved front's plans on fresh scenarios (out of sample)."),
    "value": ("value", "Compute the value of the stochastic solution (VSS) and the EVPI."),
    "evaluate": ("evaluate", "Compare any first-stage plans on the same scenarios."),
}


def fail(message: str, code: int) -> int:
    print(f"Error: {message}", file=sys.stderr)
    return code
