"""Every engine on seeded two-stage programs, against an extensive form written here for SciPy.

    python -m studies.benchmarks.random_programs [--count 1000] [--first 0]

The programs are small, and awkward on purpose: incomplete and integer recourse, scenarios of
probability 0 or of another shape, large constants, mixed units, and some that are infeasible or
unbounded. The check works in plain units and without the constant. The command fails if any claim
is refuted, or if any solve does not end by itself.
"""

import argparse
import warnings
from collections import Counter
from dataclasses import dataclass

import joblib
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import pareto

ENGINES = ("direct", "relaxation", "benders", "bundles")
# Seconds after which a solve counts as not ending.
PATIENCE = 60
# The check's own error, as a share of the ranges.
SLACK = 1e-4


@dataclass(frozen=True)
class Program:
    """In scenario s, `low[s] <= rows[s] @ (x, y) <= high[s]`, at the loss `costs[s] @ (x, y)`."""

    seed: int
    first: int
    rows: np.ndarray
    low: np.ndarray
    high: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    costs: np.ndarray
    offsets: np.ndarray
    probabilities: np.ndarray
    # "cvar", "worst" or "excess", and the confidence or the target.
    measure: str
    level: float
    # A third objective on the first stage, or None.
    third: np.ndarray | None


def generate(seed: int) -> Program:
    rng = np.random.default_rng(seed)
    count, first, own, height = (int(rng.integers(*r)) for r in ((1, 13), (1, 6), (1, 5), (1, 5)))
    width = first + own
    integer = rng.random(width) < np.repeat(rng.choice([0, 0, 0.5, 1], 2) * [1, 0.7], [first, own])
    lower = np.where(rng.random(width) < 0.15, -3.0, 0.0)
    upper = np.where(integer & (rng.random(width) < 0.6), lower + 1, rng.integers(2, 9, width))
    rows = np.tile(
        rng.integers(-4, 6, (height, width)) * (rng.random((height, width)) < 0.6), (count, 1, 1)
    )
    varying = rng.random(rows.shape) < rng.choice([0, 0, 0.3])
    rows = (rows * np.where(varying, rng.uniform(0, 2, rows.shape), 1)).round(2)
    # The sides lie around one solution, so that most programs are feasible but few plans are.
    inside = rng.uniform(lower, upper, (count, width))
    inside[:, :first] = inside[0, :first]
    activity = np.einsum("sij,sj->si", rows, np.where(integer, inside.round(), inside))
    kinds = rng.choice(4, height, p=[0.4, 0.3, 0.15, 0.15])
    room = rng.uniform(-0.2 if rng.random() < 0.1 else 0, 4, (2, count, height)) * (kinds < 3)
    low = np.where(kinds == 1, -np.inf, activity - room[0].clip(-np.abs(room[1])))
    high = np.where(kinds == 0, np.inf, activity + np.abs(room[1]))
    if rng.random() < 0.25:
        absent = rng.random((count, height)) < 0.3
        low[absent], high[absent] = -np.inf, np.inf
    costs = rng.normal(1, 3, width) + rng.normal(0, 3, (count, width)) * (rng.random(width) < 0.6)
    if rng.random() < 0.5:
        # Complete recourse: any row may be broken, at a price.
        slack = np.tile(np.c_[np.eye(height), -np.eye(height)], (count, 1, 1))
        rows, blank = np.concatenate([rows, slack], axis=2), np.zeros(2 * height)
        costs = np.c_[costs, rng.uniform(4, 18, (count, 2 * height))]
        lower, upper, integer = (
            np.r_[lower, blank],
            np.r_[upper, blank + np.inf],
            np.r_[integer, blank > 0],
        )
    if rng.random() < 0.25 and (loose := np.flatnonzero(~integer[:width])).size:
        side, end = (lower, -np.inf) if rng.random() < 0.3 else (upper, np.inf)
        side[rng.choice(loose)] = end
    chances = rng.dirichlet(np.full(count, rng.choice([0.5, 50])))
    chances[1:] *= rng.random(count - 1) > rng.choice([0, 0.3])
    measure = str(rng.choice(["cvar", "cvar", "worst", "excess"]))
    level = float(rng.choice([0.5, 0.8, 0.95]) if measure == "cvar" else rng.integers(-10, 20))
    third = rng.normal(0, 2, first).round(2) if rng.random() < 0.15 else None
    offsets = rng.normal(0, 3, count).round(1) * rng.integers(2)
    bounds = low, high, lower, upper, integer
    chances = np.where(chances < 1e-3, 0.0, chances)
    return Program(
        seed,
        first,
        rows,
        *bounds,
        costs.round(2),
        offsets,
        chances / chances.sum(),
        measure,
        level,
        third,
    )


class Stated:
    """The program as a user might state it: in other units, with a constant, or as a profit."""

    def __init__(self, program: Program) -> None:
        import gurobipy

        rng, (count, height, width) = np.random.default_rng([program.seed, 1]), program.rows.shape
        mixed = rng.random() < 0.35
        self.units = np.where(
            program.integer | (not mixed), 1.0, 10.0 ** rng.integers(-5, 4, width)
        )
        factors = 10.0 ** rng.integers(-3, 6, height) if mixed else np.ones(height)
        self.money = float(rng.choice([1, -1]) * (10.0 ** rng.integers(-6, 7) if mixed else 1.0))
        self.constant = abs(self.money) * float(rng.choice([0, 0, 1e6, -1e9]))
        model, first = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0})), program.first
        lower, upper = program.lower / self.units, program.upper / self.units
        kinds = np.where(program.integer, "I", "C")
        x = model.addMVar(first, lower[:first], upper[:first], vtype=kinds[:first], name="x")
        outcomes = []
        for s in range(count):
            y = model.addMVar(
                width - first, lower[first:], upper[first:], vtype=kinds[first:], name=f"y{s}"
            )
            both = gurobipy.hstack([x, y])
            for i, factor in enumerate(factors):
                row = (factor * program.rows[s, i] * self.units) @ both
                low, high = factor * program.low[s, i], factor * program.high[s, i]
                if low == high:
                    model.addConstr(row == low)
                if -np.inf < low != high:
                    model.addConstr(row >= low)
                if low != high < np.inf:
                    model.addConstr(row <= high)
            loss = ((program.costs[s] * self.units) @ both).item() + program.offsets[s]
            outcomes.append(self.money * loss + self.constant)
        risk = {
            "cvar": lambda: pareto.CVaR(program.level),
            "worst": pareto.WorstCase,
            "excess": lambda: pareto.ExpectedExcess(self.money * program.level + self.constant),
        }[program.measure]()
        third = program.third
        self.problem = pareto.mean_risk(
            model,
            **{"cost" if self.money > 0 else "profit": outcomes},
            probabilities=program.probabilities,
            risk=risk,
            first_stage=[x],
            objectives=None
            if third is None
            else {"third": ((third * self.units[:first]) @ x).item()},
        )
        level = program.measure != "excess"
        objectives = slice(len(self.problem.names))
        # The objectives are the plain ones times these, plus these.
        self.scales = np.array([self.money, self.money if level else abs(self.money), 1])[
            objectives
        ]
        self.shifts = np.array([self.constant, self.constant * level, 0])[objectives]

    def decisions(self, point: pareto.Point, count: int) -> np.ndarray:
        """(x, y) in plain units, a row a scenario."""
        return np.array([np.r_[point["x"], point[f"y{s}"]] for s in range(count)]) * self.units


class Check:
    """Its columns: x, each scenario's y, a threshold, each scenario's excess, and a lead."""

    def __init__(self, program: Program) -> None:
        self.program, first, chances = program, program.first, program.probabilities
        count, _, width = program.rows.shape
        own = width - first
        size = first + count * own + count + 2
        places = [np.r_[:first, first + s * own : first + (s + 1) * own] for s in range(count)]
        spread = [np.eye(size)[each] for each in places]
        losses = np.array([program.costs[s] @ spread[s] for s in range(count)])
        threshold, excess = np.eye(size)[-count - 2], np.eye(size)[-count - 1 : -1]
        rows = np.vstack([program.rows[s] @ spread[s] for s in range(count)])
        self.constraints = [
            LinearConstraint(rows, program.low.ravel(), program.high.ravel()),
            LinearConstraint(
                (losses - threshold - excess)[chances > 0], ub=-program.offsets[chances > 0]
            ),
        ]
        self.lower, self.upper = np.full(size, -np.inf), np.full(size, np.inf)
        self.integer = np.zeros(size)
        for each in places:
            self.lower[each], self.upper[each] = program.lower, program.upper
            self.integer[each] = program.integer
        self.lower[-count - 1 : -1] = 0
        risk = (
            threshold + chances @ excess / (1 - program.level) if program.measure == "cvar" else 0
        )
        if program.measure == "worst":
            risk, self.upper[-count - 1 : -1] = threshold, 0
        elif program.measure == "excess":
            risk, self.lower[-count - 2], self.upper[-count - 2] = (
                chances @ excess,
                *[program.level] * 2,
            )
        third = [] if program.third is None else [np.r_[program.third, np.zeros(size - first)]]
        self.objectives = np.array([chances @ losses, risk, *third])
        self.offsets = np.r_[chances @ program.offsets, 0, 0][: len(self.objectives)]

    def least(self, costs: np.ndarray, *more: LinearConstraint, integer: bool = True) -> float:
        """inf if it is infeasible, and -inf if it has no floor."""
        # SciPy's HiGHS is old enough for its presolve to err, so that is only the second try.
        for presolve in (False, True):
            found = milp(
                costs,
                constraints=[*self.constraints, *more],
                integrality=self.integer * integer,
                bounds=Bounds(self.lower, self.upper),
                options={"mip_rel_gap": 0, "presolve": presolve},
            )
            if found.status in (0, 2):
                return found.fun if found.status == 0 else np.inf
        return -np.inf

    def verdict(self) -> str:
        if self.least(0 * self.lower.clip(0)) == np.inf:
            return "infeasible"
        endless = any(self.least(each, integer=False) == -np.inf for each in self.objectives)
        return "unbounded" if endless else "solvable"

    def lead(self, values: np.ndarray, ranges: np.ndarray) -> float:
        """The largest share of the ranges by which a solution beats these values in every one."""
        rows = self.objectives.copy()
        rows[:, -1] = ranges
        within = LinearConstraint(rows, ub=values - self.offsets)
        return -self.least(-1e3 * np.eye(self.lower.size)[-1], within) / 1e3

    def values(self, decisions: np.ndarray) -> np.ndarray | None:
        """The objectives by their definitions; None if the decisions are infeasible."""
        program, chances = self.program, self.program.probabilities
        activity = np.einsum("sij,sj->si", program.rows, decisions)
        errors = (
            program.low - activity,
            activity - program.high,
            program.lower - decisions,
            decisions - program.upper,
            np.abs(decisions - decisions.round()) * program.integer,
        )
        if max(each.max() for each in errors) > 1e-4:
            return None
        losses = (program.costs * decisions).sum(axis=1) + program.offsets
        if program.measure == "cvar":
            risk = min(
                t + chances @ np.maximum(losses - t, 0) / (1 - program.level) for t in losses
            )
        elif program.measure == "worst":
            risk = losses[chances > 0].max()
        else:
            risk = chances @ np.maximum(losses - program.level, 0)
        third = [] if program.third is None else [program.third @ decisions[0, : program.first]]
        return np.array([chances @ losses, risk, *third])

    def best_losses(self, plan: np.ndarray) -> np.ndarray:
        """Each scenario's least loss under this first stage, for those that can happen."""
        program, first, losses = self.program, self.program.first, []
        for s in np.flatnonzero(program.probabilities):
            taken = program.rows[s, :, :first] @ plan
            sides = program.low[s] - taken - 1e-6, program.high[s] - taken + 1e-6
            found = milp(
                program.costs[s, first:],
                constraints=LinearConstraint(program.rows[s, :, first:], *sides),
                integrality=program.integer[first:],
                bounds=Bounds(program.lower[first:], program.upper[first:]),
                options={"mip_rel_gap": 0},
            )
            losses.append(found.fun if found.status == 0 else np.nan)
        possible = program.probabilities > 0
        return (program.costs[:, :first] @ plan + program.offsets)[possible] + losses


def refutations(stated: Stated, check: Check, front: pareto.Front) -> list[str]:
    """What the front claims and the check shows to be false."""
    found, count = [], len(check.program.rows)
    values = (front.values - stated.shifts) / stated.scales
    rounding = 1e-14 * np.abs(stated.shifts / stated.scales) + 1e-5
    ranges = None if front.ranges is None else front.ranges / np.abs(stated.scales)
    for number, point in enumerate(front):
        own = check.values(stated.decisions(point, count))
        if own is None or (np.abs(own - values[number]) > rounding + 1e-7 * np.abs(own)).any():
            found.append(f"point {number} is said to be {values[number]}, and is {own}")
        elif ranges is not None and not np.isnan(point.gap):
            lead = check.lead(values[number] - 10 * rounding, ranges)
            if lead > point.gap + SLACK:
                found.append(
                    f"point {number} has the gap {point.gap:.3g}, and is beaten by {lead:.3g}"
                )
    for objective, row in enumerate(check.objectives if front.complete else ()):
        over = values[:, objective].min() - check.least(row) - check.offsets[objective]
        if over > (front.tolerance + SLACK) * ranges[objective] + 10 * rounding[objective]:
            found.append(f"the end of objective {objective} is {over:.3g} from its optimum")
    return found


def validation_errors(stated: Stated, check: Check, front: pareto.Front) -> list[str]:
    result = pareto.validate(front, stated.problem, points=[0], solver="highs", jobs=1)
    plan = stated.decisions(front[0], 1)[0, : check.program.first]
    errors = (result.outcomes[0] - stated.constant) / stated.money - check.best_losses(plan)
    allowed = 2e-3 + 1e-14 * abs(stated.constant / stated.money)
    is_right = (errors >= -allowed) & (errors <= allowed + result.gap / abs(stated.money))
    return [] if is_right.all() else [f"its validation is off by {errors}"]


def trial(seed: int) -> tuple[list[str], list[str]]:
    """What is wrong on this program, and how each engine ended."""
    warnings.simplefilter("ignore", UserWarning)
    program, rng = generate(seed), np.random.default_rng([seed, 2])
    try:
        stated, check, faults, ends = Stated(program), Check(program), [], []
    except pareto.InputError as error:
        # A variable that nothing links to a cost could belong to any scenario.
        if "Cannot tell the scenario" not in str(error):
            raise
        return [], ["refused: a variable's scenario cannot be told"]
    verdict, tolerance = check.verdict(), float(rng.choice([0, 0.01, 0.05, 0.4]))
    method = str(rng.choice(["augmecon", "augmecon", "weighted-sum", "adaptive"]))
    method = "augmecon" if method == "adaptive" and program.third is not None else method
    tolerance = max(tolerance, 0.05) if method == "adaptive" else tolerance
    settings = {"points": 3, "tolerance": tolerance, "size": str(rng.choice(["small", "large"]))}
    for engine in ENGINES if program.third is None else ENGINES[:-1]:
        try:
            front = pareto.solve(
                stated.problem,
                method,
                engine=engine,
                solver="highs",
                jobs=1,
                time_limit=PATIENCE,
                **settings,
            )
        except (pareto.InfeasibleError, pareto.UnboundedError) as error:
            said = "infeasible" if isinstance(error, pareto.InfeasibleError) else "unbounded"
            wrong, end = [] if said == verdict else [f"it is {verdict}, not {said}"], said
        else:
            end = "complete" if front.complete else f"incomplete: {front.reason}"
            if verdict != "solvable" or not len(front) or "time limit" in front.reason:
                wrong = [f"it is {verdict}, and gave {front}"]
            else:
                wrong = refutations(stated, check, front)
                wrong += validation_errors(stated, check, front) if engine == "direct" else []
        faults += [f"seed {seed}, {engine}: {each}" for each in wrong]
        ends.append(f"{engine}: {end}")
    return faults, ends


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    seeds, ends, faults = range(options.first, options.first + options.count), Counter(), 0
    trials = joblib.Parallel(options.jobs, return_as="generator")(map(joblib.delayed(trial), seeds))
    for wrong, ended in trials:
        faults += len(wrong)
        ends.update(ended)
        for line in wrong:
            print(line, flush=True)
    for end, count in sorted(ends.items()):
        print(f"{count:6}  {end}")
    raise SystemExit(f"{faults} faults" if faults else 0)


if __name__ == "__main__":
    main()
