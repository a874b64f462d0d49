"""Feeds the problems damaged files: `python -m tests.problems.fuzz DIR SEED COUNT`.

It caps its own memory and processor time, and fails on anything but tables or an InputError.
"""

import random
import re
import resource
import sys
import warnings
from collections import Counter
from pathlib import Path

import pareto
from tests.data.fuzz import damaged
from tests.problems.reserve_market.published import MATPOWER, PGLIB

HISTORY = "Delivery Date,Hour Ending,region,price (€/MWh),load\n" + "".join(
    f"2024-07-15,{hour}:00,north,{hour - 5}.5,{hour + 90}\n" for hour in range(1, 25)
)
INPUTS = {
    "case.m": (MATPOWER, "reserve-market", {}),
    "case.json": (PGLIB, "reserve-market", {}),
    "history.csv": (HISTORY, "microgrid", {"day": "2024-07-15"}),
}
NUMBERS = (b"0", b"-1", b"0.5", b"1e11", b"1e-12", b"1e308", b"3")


def with_other_numbers(data, draw):
    """Random damage seldom leaves the syntax whole, and so seldom reaches the conversion."""
    for _ in range(draw.choice((1, 2, 4))):
        start, end = draw.choice([found.span() for found in re.finditer(rb"[\d.]+", data)])
        data = data[:start] + draw.choice(NUMBERS) + data[end:]
    return data


def outcome(path, data):
    path.write_bytes(data)
    _, problem, options = INPUTS[path.name]
    try:
        pareto.load_tables(problem, path, **options)
    except pareto.InputError as error:
        assert len(str(error)) < 1500, str(error)[:2000]
        return "refused"
    return "read"


def main(folder, seed, count):
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (60 + count // 5,) * 2)
    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("error", RuntimeWarning)
    for name, data in (
        ("case.m", b"mpc.bus = " + b"[" * 1_000_000),
        ("case.m", b"mpc.bus = [1 2 3 4 5 6 7];" + b"\nmpc.a = {" * 100_000),
        ("case.m", b"mpc.bus = [" + b" '" * 500_000),
        ("case.json", b'{"thermal_generators": ' + b"[" * 1_000_000),
    ):
        assert outcome(folder / name, data) == "refused"
    draw, tally = random.Random(seed), Counter()
    for _ in range(count):
        name, damage = draw.choice(list(INPUTS)), draw.choice((damaged, with_other_numbers))
        tally[name, outcome(folder / name, damage(INPUTS[name][0].encode(), draw))] += 1
    assert len(tally) == 2 * len(INPUTS), tally
    print(dict(tally))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
