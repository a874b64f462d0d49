"""`pareto study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, echo

from pareto.base.text import grid, paragraph, printable, shortened
from pareto.cli.options import Out, out_folder
from pareto.errors import IncompleteError, InfeasibleError

if TYPE_CHECKING:
    from pareto.batch.result import Study

# Cases to list after a run; cases.csv has them all.
SHOWN = 30


def command(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="The file that describes the study.")],
    out: Out = None,
    jobs: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Cores to use. Default: all. With --scheduler, the cores for each case. Default: "
            "1.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the file and list its cases, without solving them.")
    ] = False,
) -> None:
    from pareto.batch.study import study

    folder = out_folder(out, file.stem, "study")
    result = study(file, folder, jobs=jobs, scheduler=scheduler, dry_run=dry_run)
    states = result.cases["state"]
    missing = int(result._unfinished.sum())
    _list_cases(result, None if dry_run else SHOWN)
    if dry_run:
        echo(f"{missing} of {len(states)} cases to run. Nothing was solved or written.")
        return
    for heading, table in result._shown.items():
        rows = shortened([list(table.header), *map(list, table.rows)], SHOWN)
        echo("\n".join(["", printable(heading), grid(rows), *map(paragraph, table.notes), ""]))
    echo(f"Cases: {result.tally}. Saved in {folder}.")
    if missing or result.interrupted:
        raise IncompleteError(
            f"{'Interrupted; ' if result.interrupted else ''}{missing} of {len(states)} cases "
            "are unfinished. Run the same command again to continue."
        )
    if not result.complete:
        raise InfeasibleError(
            f"{(states != 'complete').sum()} of {len(states)} cases have no front."
        )


def _list_cases(result: "Study", most: int | None) -> None:
    """Print up to `most` cases. If that is not all, those that need attention come first."""
    cases = result.cases
    if most and len(cases) > most:
        order = cases["state"].map({"complete": 2, "pending": 1}).fillna(0)
        order[(order == 2) & result._unfinished] = 1
        cases = cases.loc[order.sort_values(kind="stable").index[:most]]
    for number, case in cases.iterrows():
        found = f"{case['points']:>4} points" if case["points"] else " " * 11
        reason = f": {case['reason']}" if case["reason"] else ""
        if case.get("validation", "") not in ("", "complete") and case["state"] == "complete":
            why = case["validation_reason"]
            reason = f"; validation {case['validation']}" + f": {why}" * bool(why)
        line = f"{number:>5}  {case['state']:<10}  {found}  {case['problem']}, {case['label']}"
        echo(printable(line + reason))
    if len(cases) < len(result.cases):
        echo(f"       and {len(result.cases) - len(cases)} more; see cases.csv")
