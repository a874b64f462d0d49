"""A small model for studies to load as `knapsack.py:build`, with its front by enumeration."""

import os
import signal
import time
from itertools import product
from pathlib import Path

import numpy as np

import pareto

ITEMS = 9
TARGET = f"{__file__}:build"


def numbers():
    rng = np.random.default_rng(5)
    return rng.integers(1, 60, (2, ITEMS)), rng.integers(5, 30, ITEMS)


def build(capacity=70, fault="", notes=""):
    """`fault` acts while a case runs, not while it is checked. `notes` is a folder for signs."""
    if fault and _in_a_case():
        _misbehave(fault, Path(notes))
    profits, weights = numbers()
    return pareto.Problem.from_matrices(
        profits, [weights], None, capacity, 0, 1, True, "max", names=["value", "joy"]
    )


def exact_front(capacity=70):
    profits, weights = numbers()
    packs = np.array(list(product((0, 1), repeat=ITEMS)))
    values = np.unique(packs[packs @ weights <= capacity] @ profits.T, axis=0)
    return sorted(tuple(v) for v in values.tolist() if (values >= v).all(axis=1).sum() == 1)


def found(front):
    return sorted(map(tuple, front.values.round().astype(int).tolist()))


def _in_a_case():
    import traceback

    return any(frame.f_code.co_name == "perform" for frame, _ in traceback.walk_stack(None))


def _misbehave(fault, notes):
    if fault == "raise":
        raise RuntimeError("the model broke")
    if fault == "memory":
        raise MemoryError
    if fault == "die":
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    if fault == "hang once" and not any(notes.iterdir()):
        (notes / str(os.getpid())).touch()
        time.sleep(600)


def sweep(*capacities, **settings):
    """A study of the complete front at each capacity."""
    problem = {"problem": TARGET, "name": "pack", "sweep": {"capacity": list(capacities)}}
    return {"problems": [problem], "points": "all", "solver": "highs", **settings}


def faulty(fault, notes=""):
    parameters = {"fault": fault, "notes": str(notes)}
    return {"problem": TARGET, "name": fault, "parameters": parameters}


def hanging(notes):
    """The number of the process that is stuck in the fault "hang once", when there is one."""
    return int(wait_for(lambda: list(notes.iterdir()))[0].name)


def wait_for(condition, seconds=240):
    """Polls until `condition` gives something. The limit only keeps a failure from hanging."""
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.05)
    return result
