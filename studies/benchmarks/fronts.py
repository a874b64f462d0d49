"""Times our fronts, beside pyaugmecon's where it is the yardstick, and prints the ratios.

Run it on an idle machine. With no suite named it runs them all, which takes hours.
"""

import argparse
import json
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import pareto
from studies import public_data
from studies.benchmarks import harness, one_front

LARGE = {
    "A": partial(pareto.load, "reserve-market", case="A"),
    "B": partial(pareto.load, "reserve-market", case="B"),
    "microgrid": partial(pareto.load, "microgrid"),
}
GRID = {"points": 21, "tolerance": 0.01}


class Suites:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.cases = {name: LARGE[name] for name in options.cases}
        self._timed: dict[tuple, harness.Ours] = {}

    def two(self) -> None:
        """Complete fronts of the two-objective instances."""
        self._complete(lambda count: count == 2)

    def many(self) -> None:
        """Complete fronts of the instances with three or more objectives."""
        self._complete(lambda count: count > 2)

    def large(self) -> None:
        """The papers' large models against the peer."""
        for name, build in self.cases.items():
            front = self._ours(name, build).front
            gaps = {"mip_rel_gap": 0.0, "mip_abs_gap": front.tolerance * front.ranges[0]}
            peer = self._peer(
                build(),
                front,
                mode="sampled",
                sample_points=GRID["points"],
                nadir_strategy="payoff",
                objective_order="given",
                solver_options=gaps,
            )
            _print_ratio(front, peer)
            if peer.values:
                least, most = gap_of(np.array(peer.values), front)
                print(f"  its worst point's gap is from {least:.2%} to {most:.2%}")

    def cold(self) -> None:
        """Case A, 11 points, against one cold MIP at the middle of the front."""
        front = self._ours("A", LARGE["A"], points=11).front
        limit, gap = front.payoff[:, 1].mean(), front.tolerance * front.ranges[0]
        seconds = harness.cold_mip_seconds(LARGE["A"](), limit, gap, self.options.cap)
        print(
            f"  one cold MIP: {seconds:.0f} s; the front took {front.seconds / seconds:.2f} of it"
        )

    def workers(self) -> None:
        """Two workers against one."""
        for name, build in self.cases.items():
            two, one = self._ours(name, build), self._ours(name, build, jobs=1)
            print(f"  {one.front.seconds / two.front.seconds:.2f} times as fast")

    def largest(self) -> None:
        """Case D, and one RTS-GMLC area with 20 scenarios."""
        market = partial(pareto.load, "reserve-market")
        self._ours("D", partial(market, case="D"))
        folder = self.options.shared / "data" / "rts_gmlc"
        self._ours("RTS-GMLC area 1", partial(market, data=folder, area="1", scenarios=20))

    def nsga2(self) -> None:
        """NSGA-II in three times AUGMECON's time."""
        for name, build in self.cases.items():
            exact = self._ours(name, build).front
            evolved = self._ours(name, build, method="nsga2", time_limit=3 * exact.seconds).front
            volumes = pareto.Comparison.of({"exact": exact, "nsga2": evolved}).metrics.hypervolume
            problem = build()
            feasible = all(problem.violation(point.x) is None for point in evolved)
            share = volumes["nsga2"] / volumes["exact"]
            print(f"  {share:.1%} of the hypervolume; all points feasible: {feasible}")

    def _complete(self, wanted) -> None:
        ratios = []
        for path in sorted((self.options.shared / "fronts").glob("*.json")):
            build, published = (
                partial(one_front.build, {"json": str(path)}),
                json.loads(path.read_text())["front"],
            )
            if not wanted(len(published[0])):
                continue
            for jobs in (1, 2) if len(published[0]) == 2 else (2,):
                front = self._ours(path.stem, build, points="all", jobs=jobs).front
                if sorted(front.values.tolist()) != sorted(published):
                    raise SystemExit(f"{path.stem}: the front is not the published one.")
            peer = self._peer(build(), front, solver_options={"mip_rel_gap": 0.0})
            _print_ratio(front, peer)
            ratios += [] if peer.note.startswith("failed") else [peer.seconds / front.seconds]
        print(f"Every front is the published one. Geometric mean: {geometric_mean(ratios):.1f}")

    def _ours(self, name: str, build, **settings) -> harness.Ours:
        key = (name, *settings.items())
        if key not in self._timed:
            limited = {**GRID, "time_limit": self.options.cap, **settings}
            self._timed[key] = harness.ours(build, **limited)
        timed = self._timed[key]
        front, asked = timed.front, " ".join(f"{key}={value}" for key, value in settings.items())
        print(
            f"{name} {asked}: {front.seconds:.2f} s, {len(front)} points, {front.solves} solves, "
            f"gap {max(front.gaps, default=np.nan):.2%}, {timed.gigabytes:.2f} GB, "
            f"{front.reason or 'complete'}",
            flush=True,
        )
        return timed

    def _peer(self, problem: pareto.Problem, front: pareto.Front, **config) -> harness.Peer:
        options = self.options
        cap = min(options.cap, max(options.enough * front.seconds, 60))
        python = harness.peer_python(options.peer, Path("results", "peer"))
        return harness.peer(python, problem, cap, **config)


def gap_of(values: np.ndarray, front: pareto.Front) -> tuple[float, float]:
    """The largest gap of these points: at least by the front's points, at most by its bound."""
    theirs, ours, line = (
        each * front.signs / front.ranges for each in (values, front.values, front.bound)
    )
    # A gap is a move along the diagonal, so the line is met where the difference is the same.
    line = line[np.argsort(line[:, 0] - line[:, 1], kind="stable")]
    along, across = line[:, 0] - line[:, 1], theirs[:, 0] - theirs[:, 1]
    met = np.column_stack([np.interp(across, along, line[:, k]) for k in range(2)])
    least = (theirs[:, None] - ours).min(axis=2).max()
    return max(least, 0.0), (theirs - met).max()


def _print_ratio(front: pareto.Front, peer: harness.Peer) -> None:
    ratio = peer.seconds / front.seconds
    if peer.note == "cut off":
        text = f"more than {peer.seconds:.0f} s; ratio more than {ratio:.1f}"
    elif peer.note:
        text = f"after {peer.seconds:.0f} s it {peer.note}"
    else:
        counts = f"{len(peer.values)} points, {peer.solves} solves"
        text = f"{peer.seconds:.2f} s, {counts}; ratio {ratio:.1f}"
    print(f"  peer: {text}", flush=True)


def main() -> None:
    suites = [name for name in vars(Suites) if not name.startswith("_")]
    listing = "\n".join(f"  {name:10} {getattr(Suites, name).__doc__}" for name in suites)
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=listing, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suites", nargs="*", metavar="SUITE")
    parser.add_argument("--cases", nargs="+", choices=LARGE, default=list(LARGE))
    parser.add_argument("--shared", type=Path, default=public_data.folder(), help="the public data")
    parser.add_argument("--peer", type=Path, help="a Python that has pyaugmecon; else one is made")
    parser.add_argument("--cap", type=float, default=1800, help="seconds allowed to any one run")
    parser.add_argument(
        "--enough", type=float, default=np.inf, help="cut the peer off at this ratio"
    )
    options = parser.parse_args()
    if unknown := set(options.suites) - set(suites):
        parser.error(f"unknown suite {unknown.pop()!r}; choose from {', '.join(suites)}")
    runner = Suites(options)
    for name in options.suites or suites:
        print(f"== {getattr(runner, name).__doc__}", flush=True)
        getattr(runner, name)()


if __name__ == "__main__":
    main()
