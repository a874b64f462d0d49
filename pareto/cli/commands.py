"""The list of commands, and how one reports a failure."""

import sys

ABOUT = """Efficient frontiers of expected cost against risk, with a proof for each point.

Exit codes: 0 complete; 1 infeasible or unbounded; 2 bad input; 3 incomplete."""

# Each command's module here, which defines `command`, and the first line of its help.
COMMANDS = {
    "list": ("listing", "List problems and methods, or one's parameters."),
    "front": ("front", "Generate one efficient front, and save it."),
    "compare": ("compare", "Run several methods and measure their fronts."),
    "plot": ("plot", "Draw saved results; write their table and report."),
    "choose": ("choose", "Pick a point of a saved front; show its decisions."),
    "prices": ("prices", "Give a saved point's duals and its rates of trade-off."),
    "init": ("init", "Write a default or published case as tables to edit."),
    "robustness": ("robustness", "Find info-gap robustness and opportunity curves."),
    "backtest": ("backtest", "Roll policies over periods, and compare their outcomes."),
    "study": ("study", "Run problems x parameter values x methods x seeds, or resume."),
    "validate": ("validate", "Try a saved front's plans on fresh scenarios."),
    "value": ("value", "Give the value of the stochastic solution, and of information."),
    "evaluate": ("evaluate", "Set any plans side by side on the same scenarios."),
}


def fail(message: str, code: int) -> int:
    print(f"Error: {message}", file=sys.stderr)
    return code
