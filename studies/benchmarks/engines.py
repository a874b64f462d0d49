"""Times the engines on many scenarios, and the whole search beside the release's.

Run it on an idle machine, in a clone with its history. All suites together take about two hours.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from studies import public_data

RELEASE = "2ba9ccc"
ROOT = Path(__file__).parents[2]
GRID = {"points": 21, "tolerance": 0.01}
MODELS = {
    "A": {"name": "reserve-market", "case": "A"},
    "B": {"name": "reserve-market", "case": "B"},
    "microgrid": {"name": "microgrid"},
}
# Model, scenarios, and the most time (in multiples of the release's default) and gigabytes.
TARGETS = {
    "A-200": ("A", 200, 15, 3),
    "A-1000": ("A", 1000, 75, 8),
    "B-200": ("B", 200, 12, 3),
    "microgrid-1000": ("microgrid", 1000, 6, 3),
    "microgrid-5000": ("microgrid", 5000, 30, 8),
}
# RTS-GMLC with 20 scenarios: the area, the day, the tolerance, and the most time in multiples of T.
DAYS = {
    "january": ("1", "2020-01-15", 0.02, 3),
    "july": ("1", "2020-07-15", 0.02, 3),
    "april": ("3", "2020-04-15", 0.02, 3),
    "october": ("1", "2020-10-15", {"expected_cost": 500, "cvar": 500}, 3),
    "all-areas": ("all", "2020-04-11", 0.05, 12),
}
RACED = ("4node_4096", "stormG2_1000", "sslp_10_50_100")


class Suites:
    def __init__(self, options: argparse.Namespace, release: Path) -> None:
        self._options, self._release = options, release

    def release(self) -> None:
        """The default models and the two-objective integer fronts, then and now."""
        cases = [(name, model, GRID) for name, model in MODELS.items()]
        cases.append(("D", MODELS["A"] | {"case": "D"}, GRID))
        cases.append(("A-200", MODELS["A"] | {"scenarios": 200}, GRID))
        for path in sorted((self._options.shared / "fronts").glob("*.json")):
            if len(json.loads(path.read_text())["objectives"]) == 2:
                cases.append((path.stem, {"json": str(path)}, {"points": "all"}))
        for name, model, settings in self._chosen(cases):
            then = self._time(f"{name}, release", model, settings, self._release)
            now = self._time(name, model, settings)
            print(f"  {now['seconds'] / then['seconds']:.2f} times the release's time", flush=True)

    def scenarios(self) -> None:
        """Thousands of scenarios, against the release's time for the default size."""
        latest: dict[str, float] = {}

        def base(model: str) -> float:
            found = self._time(f"{model}, release", MODELS[model], GRID, self._release)
            latest[model] = found["seconds"]
            return latest[model]

        for name, (model, count, times, gigabytes) in self._chosen(list(TARGETS.items())):
            before = latest.get(model) or base(model)
            found = self._time(name, MODELS[model] | {"scenarios": count}, GRID)
            # A shared machine's speed drifts, so T is the mean of a run on either side.
            unit = (before + base(model)) / 2
            print(
                f"  {found['seconds'] / unit:.1f} T against {times}, memory against {gigabytes} GB",
                flush=True,
            )

    def real(self) -> None:
        """Real systems, against the release's time T for case B."""
        unit = self._time("B, release", MODELS["B"], GRID, self._release)["seconds"]
        system = {"name": "reserve-market", "data": str(self._options.shared / "data" / "rts_gmlc")}
        for name, (area, day, tolerance, times) in self._chosen(list(DAYS.items())):
            model = system | {"area": area, "day": day, "scenarios": 20}
            found = self._time(name, model, {"points": 11, "tolerance": tolerance})
            print(f"  {found['seconds'] / unit:.1f} T against {times}", flush=True)
        if case := self._options.pglib:
            found = self._time("pglib-uc", {"pglib": str(case)}, {"time_limit": 2 * unit})
            print(f"  a first point after {found['first'] / unit:.1f} T against 2", flush=True)

    def stopped(self) -> None:
        """What a stopped run leaves, and how long it takes to finish from its checkpoint."""
        for name in (name for name, _ in self._chosen(list(MODELS.items())[1:])):
            then = self._time(f"{name}, release", MODELS[name], GRID, self._release)["seconds"]
            finished = self._time(name, MODELS[name], GRID)
            whole = finished["seconds"]
            for limit, resumes in ((then / 4, False), (0.7 * whole, True)):
                with tempfile.TemporaryDirectory() as folder:
                    kept = GRID | {"checkpoint": folder}
                    found = self._time("  stopped", MODELS[name], kept | {"time_limit": limit})
                    span = np.divide(found["spans"], finished["spans"]).min()
                    print(f"  {found['good']} points within 10% span {span:.0%} of the front")
                    if resumes:
                        rest = self._time("  resumed", MODELS[name], kept)["own_seconds"]
                        print(f"  resuming took {rest / whole:.2f} of a whole run", flush=True)

    def validation(self) -> None:
        """21 points on fresh scenarios, building included. The release makes the fronts."""
        for name, count in self._chosen([("A", 1000), ("microgrid", 200)]):
            model, settings = {"front": str(self._release / name)}, {"scenarios": count}
            self._time(
                f"{name}, release", MODELS[name] | {"save": model["front"]}, GRID, self._release
            )
            now = self._time(f"  validated on {count}", model, settings)
            if name == "microgrid":
                then = self._time("  by the release", model, settings, self._release)
                print(f"  {then['seconds'] / now['seconds']:.1f} times as fast", flush=True)

    def choice(self) -> None:
        """Both engines on either side of the size at which `auto` changes over."""
        sizes = [("A", 40), ("A", 80), ("B", 80), ("microgrid", 100), ("microgrid", 150)]
        for name, model, count in self._chosen([(f"{m}-{n}", m, n) for m, n in sizes]):
            for engine in ("relaxation", "decomposition"):
                self._time(name, MODELS[model] | {"scenarios": count}, GRID | {"engine": engine})

    def smps(self) -> None:
        """The cheapest end of each public two-stage program, against its published optimum."""
        folder = self._options.shared / "smps"
        _, *rows = csv.reader((folder / "answers.csv").read_text().splitlines())
        for name, optimum, error, *_ in self._chosen(rows):
            model = {"smps": str(folder / name)}
            found = self._time(name, model, GRID | {"points": 11})
            over = found["cheapest"] - float(optimum)
            agrees = -float(error) <= over <= found["cheapest_gap"] + float(error)
            print(f"  {over:.4g} above the optimum, {found['cheapest_gap']:.4g} claimed: {agrees}")
            for peer in ("highs", "mpi-sppy", "scip") if name in RACED else ():
                self._race(peer, found["seconds"], folder / name)

    def pypsa(self) -> None:
        """A front of a PyPSA expansion model, against one solve by PyPSA."""
        self._race("pypsa", self._time("PyPSA", {"pypsa": True}, GRID | {"points": 11})["seconds"])

    def _race(self, peer: str, seconds: float, *path: Path) -> None:
        if limit := self._options.patience * seconds:
            command = [sys.executable, "-m", "studies.benchmarks.two_stage_peers", peer, str(limit)]
            said = subprocess.check_output([*command, *path], cwd=ROOT, text=True)
            print(f"  one risk-neutral solve by {peer}: {said.splitlines()[-1]}", flush=True)

    def _chosen(self, cases: list) -> list:
        return [case for case in cases if case[0] in (self._options.only or [case[0]])]

    def _time(
        self, name: str, model: dict, settings: dict, code: Path | None = None
    ) -> dict[str, Any]:
        """One front or validation in its own process, by this clone's code or that in `code`."""
        request = {"solver": "highs", "jobs": 2, "time_limit": self._options.cap} | settings
        child = Path(__file__).with_name(
            "one_validation.py" if "front" in model else "one_front.py"
        )
        command = [sys.executable, "-P", child, json.dumps(model), json.dumps(request)]
        environment = os.environ | ({"PYTHONPATH": str(code)} if code else {})
        done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
        found = json.loads(done.stdout)
        print(f"{name}: {found['summary']}", flush=True)
        return found


def unpack_release(commit: str, folder: Path) -> None:
    archive = subprocess.check_output(["git", "archive", commit, "pareto", "problems"], cwd=ROOT)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    (folder / "problems").rename(folder / "pareto_problems")


def main() -> None:
    suites = [name for name in vars(Suites) if not name.startswith("_")]
    listing = "\n".join(f"  {name:10} {getattr(Suites, name).__doc__}" for name in suites)
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=listing, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suites", nargs="+", choices=suites, metavar="SUITE")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="just these cases")
    parser.add_argument("--release", default=RELEASE, metavar="COMMIT", help="to compare with")
    parser.add_argument("--shared", type=Path, default=public_data.folder(), help="the public data")
    parser.add_argument("--pglib", type=Path, help="pglib-uc's file rts_gmlc/2020-07-06.json")
    parser.add_argument("--cap", type=float, default=1800, help="seconds allowed to any one run")
    parser.add_argument(
        "--patience", type=float, default=3, help="a peer gets this many times our time; 0 for none"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(options.release, Path(folder))
        for name in options.suites:
            print(f"== {getattr(Suites, name).__doc__}", flush=True)
            getattr(Suites(options, Path(folder)), name)()


if __name__ == "__main__":
    main()
