"""Rough losses and slopes of a few plans in every scenario of a pool.

They only steer which scenarios are taken, so the integers are relaxed, and stored duals stand in
for the LPs where they are valid.
"""

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.program.selection import selected, without_integers
from pareto.program.split import Split
from pareto.runtime.run import Run
from pareto.validation import draws
from pareto.validation.outcomes import Outcomes

# A wider first stage has its slopes folded into this many numbers.
MOST_SLOPES = 128


def ranked(parts: Split, sign: float, run: Run, plans: Floats) -> tuple[Floats, Floats]:
    """By plan and scenario of positive probability: the loss, which is inf if the plan is
    infeasible; and the standardised slopes of that loss in the plan. Call this inside `Run.map`."""
    parts, signs = without_integers(parts), np.array([sign])
    whole = Outcomes(parts, signs, run, 0.0)
    estimates, count = run.share(whole.estimated, plans, run.workers), whole.possible.size
    losses = np.empty((len(plans), count))
    shape = len(plans), count, min(plans.shape[1], MOST_SLOPES)
    slopes: np.ndarray = np.empty(shape, dtype=np.float32)
    width = max(parts.scenarios.template.width, plans.shape[1], 1)
    for own in np.array_split(np.arange(count), -(-count // draws.most_at_once(width))):
        outcomes, places = None, whole.possible[own]
        for row, (plan, found) in enumerate(zip(plans, estimates, strict=True)):
            if found is not None:
                losses[row, own], each = found.losses[own], found.slopes[found.best[own]]
            else:
                if outcomes is None:
                    some = selected([parts], places, parts.tree.probabilities[places])
                    assert isinstance(some, Split)
                    outcomes = Outcomes(some, signs, run, 0.0)
                losses[row, own], each = outcomes.relaxed(plan)
            slopes[row, own] = _folded(each)
    return losses, slopes


def duals_will_do(parts: Split, sign: float, run: Run, plan: Floats) -> bool:
    """Whether ranking these scenarios takes few LPs. Call this inside `Run.map`."""
    return Outcomes(without_integers(parts), np.array([sign]), run, 0.0).estimated(plan) is not None


def _folded(slopes: Floats) -> Floats:
    """Standardised. Too many are summed in groups with random signs, which keeps distances."""
    spreads, width = slopes.std(axis=0), slopes.shape[1]
    varies = spreads > 1e-7 * np.abs(slopes).max(initial=0.0)
    # Rounded, so that the sample depends on no solver's last digits.
    scores = ((slopes - slopes.mean(axis=0)) / np.where(varies, spreads, np.inf)).round(3)
    if width <= MOST_SLOPES:
        return scores
    random = np.random.default_rng(0)
    groups = np.arange(width), random.permutation(width) % MOST_SLOPES
    return scores @ sparse.csr_array((random.choice([-1.0, 1.0], width), groups))
