"""Everything that a run has found or proven, shared by its workers."""

import hashlib
import threading
from collections.abc import Mapping

import numpy as np

from pareto.base.labels import Floats
from pareto.search.journal import Journal
from pareto.search.program import Program, Query, Solution
from pareto.search.proofs import Proofs
from pareto.search.relaxed import Hull


class Knowledge:
    def __init__(self, program: Program, journal: Journal | None = None) -> None:
        self.program = program
        self.proofs = Proofs.none(program.count)
        self.hull = Hull()
        # The non-dominated solutions and their values, replaced together so readers need no lock.
        self._pool: tuple[tuple[Solution, ...], Floats] = ((), np.zeros((0, program.count)))
        self._lock = threading.RLock()
        self._journal = journal
        self._entries = dict(journal.load()) if journal else {}
        for entry in self._entries.values():
            self.proofs = self.proofs.adding(entry["proofs"])
            for x in entry["solutions"]:
                self.offer(x)
        self._recorded = len(self.proofs.table)

    @property
    def solutions(self) -> tuple[Solution, ...]:
        return self._pool[0]

    def offer(self, x: Floats | None) -> Solution | None:
        """Check x and keep it unless it is dominated. Returns it if it is feasible."""
        solution = self.program.checked(x)
        if solution is None:
            return None
        noise = self.program.noise(solution.values)
        with self._lock:
            held, values = self._pool
            if not (values <= solution.values + noise).all(axis=1).any():
                kept = np.flatnonzero(~(solution.values <= values + noise).all(axis=1))
                survivors = (*(held[place] for place in kept), solution)
                self._pool = survivors, np.vstack([values[kept], solution.values])
        return solution

    def prove(self, query: Query, bound: float) -> None:
        """Note that the query's optimum is at least `bound`."""
        if bound > -np.inf:
            with self._lock:
                self.proofs = self.proofs.adding(self.proof(query, bound))

    def proof(self, query: Query, bound: float) -> Floats:
        program = self.program
        # A proof's limits are strict, so a stepped objective's may rise by a step.
        limits = program.on_lattice(query.limits) + program.steps
        return np.array([*query.weights, *limits, program.raised(query.weights, bound)])

    def conclude(self, query: Query, bound: float) -> None:
        """Keep a bound drawn from other proofs. Whole steps make it say more than they do."""
        program, proofs = self.program, self.proofs
        if not program.steps[(query.weights > 0) | np.isfinite(query.limits)].any():
            return
        alike = (proofs.weights == query.weights).all(axis=1) & (proofs.bounds >= bound)
        limits = program.on_lattice(query.limits) + program.steps / 2
        if not (proofs.limits[alike] >= limits).all(axis=1).any():
            self.prove(query, bound)

    def best(self, query: Query) -> Solution | None:
        """The best known solution within the query's limits."""
        held, values = self._pool
        inside = np.flatnonzero((values <= query.limits + self.program.noise(query.limits)).all(1))
        return held[inside[(values[inside] @ query.weights).argmin()]] if inside.size else None

    def improved(self, solution: Solution) -> Solution:
        """A known solution that is no worse in any objective, and is itself not dominated."""
        limits = solution.values + self.program.noise(solution.values)
        return self.best(Query.on(0, limits)) or solution

    def bound(self, query: Query, proofs: Proofs | None = None) -> float:
        """The query's proven bound: in the whole model, or in the part that `proofs` are of."""
        program, proofs = self.program, proofs or self.proofs
        query = Query(query.weights, program.on_lattice(query.limits))
        values = self._pool[1]
        noise = program.noise(values[0] if len(values) else query.limits)
        return program.raised(query.weights, proofs.bound(query, program.steps, noise))

    def gaps(self, corners: Floats, ranges: Floats) -> Floats:
        """Proven gaps, with solver noise read as none."""
        return self.proofs.gaps(corners - 3 * self.program.noise(corners), ranges)

    def discard_refuted(self, ranges: Floats) -> bool:
        """Drop each proof that a feasible solution contradicts, and say if there was any."""
        refuted = np.zeros(len(self.proofs.table), dtype=bool)
        for solution in self.solutions:
            margin = 10 * self.program.noise(solution.values)
            margin += np.where(self.program.steps > 0, 0.0, 1e-5 * ranges)
            refuted |= self.proofs.refuted_by(solution.values, margin)
        self.proofs = Proofs(self.proofs.table[~refuted])
        return bool(refuted.any())

    def recall(self, key: bytes) -> Mapping[str, np.ndarray] | None:
        return self._entries.get(_name(key))

    def record(self, key: bytes, solutions: list[Solution], **arrays: np.ndarray) -> None:
        """Journal a finished piece of work, with the proofs found since the last one."""
        if self._journal is None:
            return
        rows = np.array([item.x for item in solutions]).reshape(-1, self.program.integer.size)
        with self._lock:
            table = self.proofs.table
            entry = {"solutions": rows, "proofs": table[self._recorded :], **arrays}
            self._journal.record(_name(key), entry)
            self._recorded = len(table)


def _name(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()[:24]
