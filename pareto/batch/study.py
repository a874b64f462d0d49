"""`pareto.study`: check a study's file, run its missing cases and write its outputs."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from itertools import groupby
from os import PathLike
from typing import Any

from pareto.base.labels import relabelled
from pareto.batch import folder, summary
from pareto.batch.cases import Case, blaming, expand
from pareto.batch.following import ValidationTask, check_following
from pareto.batch.lease import Lease
from pareto.batch.local import run_locally
from pareto.batch.result import Study
from pareto.batch.schema import read_study
from pareto.batch.store import SETTLED, Outcome, Store
from pareto.batch.task import DISK_FULL, Task, disk_is_full, last_built
from pareto.batch.unused import unused_keys
from pareto.catalogue.loading import crlf_digests
from pareto.errors import IncompleteError, InputError
from pareto.runtime.fingerprint import model_digest
from pareto.runtime.progress import Bar
from pareto.runtime.run import check_jobs

Runner = Callable[[list[Task], Lease, Callable[[Outcome], None]], None]


def study(
    file: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
    progress: bool | None = None,
) -> Study:
    """Run a batch of cases: every combination of problems, parameter values, methods and seeds.

    Each front is saved as it is finished, and a later call with the same folder solves only what is
    missing. If the study has the keys ``choose`` and ``validate``, a point of each front is picked,
    and plans are tested on fresh scenarios. A case that fails does not stop the others; it shows in
    the result, as does Ctrl-C.

    Parameters
    ----------
    file : str, path or dict
        A TOML file that describes the study, or a dict of the same shape. The manual's guide to
        studies lists the keys.
    out : str or path
        The folder for the fronts, tables, figures and report.
    jobs : int, optional
        The number of cores to use; by default all. With ``scheduler``, it is the number for each
        case; by default 1.
    scheduler : str, optional
        The address of a Dask scheduler on whose workers to run the cases. They must see ``out`` at
        the same path.
    dry_run : bool, default False
        Only check the study and list its cases. Nothing is solved or written.
    progress : bool, optional
        As for :func:`pareto.solve`.

    Returns
    -------
    Study
        The tables of cases, points and metrics.

    Raises
    ------
    InputError
        If the study cannot be run as described. This is found before the first solve.
    IncompleteError
        If the disk is full. Finished cases are kept.

    Examples
    --------
    >>> description = {
    ...     "points": 5,
    ...     "problems": [{"problem": "dr-allocation", "sweep": {"confidence": [0.9, 0.99]}}],
    ... }
    >>> result = pareto.study(description, "levels", dry_run=True)
    >>> result.cases[["parameter.confidence", "method", "state"]]
          parameter.confidence    method    state
    case
    1                     0.90  augmecon  pending
    2                     0.99  augmecon  pending
    """
    runner = _choose_runner(jobs, scheduler)
    described, origin, base = read_study(file)
    with blaming(origin):
        cases = expand(described, base)
    for message in unused_keys(described):
        warnings.warn(f"{origin}: {message}", stacklevel=2)
    store, bar = folder.inspect(out, summary.OUTPUTS), Bar(progress)
    with blaming(origin):
        tasks, validations = _prepare(cases, store, bar)
    summary.check_own_files(tasks, store)
    if dry_run:
        return summary.preview(tasks, validations, _earlier(tasks, store), store)
    try:
        with folder.occupy(out, summary.OUTPUTS):
            outcomes = _earlier(tasks, store)
            summary.withdraw(tasks, validations, outcomes, store)
            stopped = _finish(tasks, outcomes, runner, store, bar, "Cases")
            if not stopped:
                due = _due(validations, outcomes, store)
                stopped = _finish(due, outcomes, runner, store, bar, "Validations")
            if stopped != DISK_FULL:
                done = tasks, validations, outcomes, store
                return summary.publish(described.title, *done, interrupted=bool(stopped))
    except OSError as error:
        if not disk_is_full(error):
            raise
    raise IncompleteError(
        f"The disk that holds {out} is full. Finished work is kept: free some space and run "
        "the study again."
    )


def _choose_runner(jobs: int | None, scheduler: str | None) -> Runner:
    cores = check_jobs(jobs)
    if scheduler is None:
        return lambda tasks, lease, report: run_locally(tasks, cores, lease, report)
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(
            f"scheduler must be an address such as tcp://HOST:8786, not {scheduler!r}."
        )
    try:
        from pareto.batch.cluster import run_on_cluster
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'pareto-risk[dask]'.") from None
    return lambda tasks, lease, report: run_on_cluster(tasks, scheduler, jobs or 1, lease, report)


def _prepare(
    cases: list[Case], store: Store, bar: Bar
) -> tuple[list[Task], dict[Task, ValidationTask]]:
    """Build each model once, to check its cases against it and to fingerprint them.

    Returns a task for each case's front, and by that task any validation that follows it.
    """
    tasks, validations = [], {}
    alike: dict[str, Case] = {}
    resumed = (store.root / folder.MARKER).exists()
    with bar.counting("Checking cases", len(cases)) as advance:
        for variant, own in groupby(cases, lambda case: case.variant):
            with blaming(variant.title):
                problem = variant.build()
                objectives = relabelled(problem.objectives, variant.labels, variant.units)
                following = check_following(variant, problem)
            exact, rough = model_digest(problem), model_digest(problem, exact=False)
            others = cache(partial(crlf_digests, problem))
            for case in own:
                plan = case.plan
                with blaming(case.title):
                    plan.check(problem)
                key = plan.key(exact)
                if resumed and not store.knows(key):
                    key = next(filter(store.knows, map(plan.key, others())), key)
                _check_same_limit(alike.setdefault(key, case), case)
                columns = problem.integer.size
                tasks.append(Task(case, key, exact, rough, columns, store, objectives))
                if validation := following(tasks[-1]):
                    validations[tasks[-1]] = validation
                advance()
    return tasks, validations


def _check_same_limit(first: Case, second: Case) -> None:
    """Refuse cases that differ only in their time limit: they would share one saved front."""
    if first.settings.get("time_limit") != second.settings.get("time_limit"):
        raise InputError(
            f"'{first.title}' and '{second.title}' differ only in time_limit; "
            "to compare time limits, run a study for each, in its own folder."
        )


def _earlier(tasks: list[Task], store: Store) -> dict[str, Outcome]:
    return {key: store.outcome(key) for key in {task.key for task in tasks}}


def _due(
    validations: Mapping[Task, ValidationTask], outcomes: dict[str, Outcome], store: Store
) -> list[ValidationTask]:
    """Those whose fronts are complete. `outcomes` gets how far earlier runs took each."""
    due = []
    for validation in validations.values():
        if (front := store.finished(validation.front_key)) is not None:
            outcomes[validation.key] = validation.outcome(front)
            due.append(validation)
    return due


def _finish(
    tasks: Sequence[Task],
    outcomes: dict[str, Outcome],
    runner: Runner,
    store: Store,
    bar: Bar,
    kind: str,
) -> str:
    """Run what is missing, updating `outcomes`. Returns why it stopped early, if it did."""
    missing = {task.key: task for task in tasks if outcomes[task.key].state not in SETTLED}
    if not missing:
        return ""
    lease = Lease(store.scratch)

    def report(outcome: Outcome) -> None:
        if outcome.state != "pending":
            outcomes[outcome.key] = outcome
        if outcome.reason == DISK_FULL:
            lease.revoke(DISK_FULL)
        advance()

    with bar.counting(kind, len(missing)) as advance, lease.revoked_by_interrupt():
        runner(list(missing.values()), lease, report)
    last_built.clear()
    return lease.reason
