"""Saving and loading a Front.

The solutions file is named after its content, and run.json, which names it, is moved in last.
So whenever a save stops, the folder loads as the whole earlier front or the whole new one.
"""

import hashlib
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from pydantic import BaseModel, ConfigDict, Field

from pareto.base.labels import Block, Objective, Sense
from pareto.errors import InputError
from pareto.io.archive import Reader, Writer
from pareto.io.csv import write_csv
from pareto.io.derived import derived_files, warn_of_validation
from pareto.io.folders import check_writable, staged_files, staging
from pareto.io.records import FRONT, check_replaceable, read_record, reading, write_record
from pareto.io.system import check_free, patiently
from pareto.io.trade_offs import TradeOffReader, TradeOffWriter
from pareto.io.trees import TreeReader, TreeWriter
from pareto.io.values import decode, encode
from pareto.plain.front import PlainFront, PlainPoint

_SOLUTIONS = r"solutions-[0-9a-f]{16}\.npz"
_TABLE, _FIGURES = "front.csv", ("front.pdf", "front.png")
_CONTENTS = "contents.json"
_ARRAYS = ("payoff", "ranges", "bound", "probabilities")
# Unpacked bytes. It guards against an archive that is made to fill the memory.
_LARGEST = 32 * 2**30


class _Objective(BaseModel):
    name: str
    sense: Sense
    label: str
    measure: str = ""


class _Record(BaseModel):
    model_config = ConfigDict(strict=True)

    objectives: list[_Objective] = Field(min_length=1)
    method: str
    complete: bool
    reason: str
    tolerance: float
    overall_gap: float | None
    solves: int
    seconds: float
    solver: str
    engine: str = ""
    size: str = ""
    seed: int
    options: dict[Any, Any]
    source: dict[Any, Any]
    versions: dict[str, str]
    solutions: str = Field(pattern=f"^{_SOLUTIONS}$")


def check_front_folder(folder: str | PathLike[str]) -> None:
    """Before a solve: raise an InputError if its front could not be saved there."""
    check_writable(folder)
    check_replaceable(Path(folder) / FRONT)
    check_front_free(Path(folder))


def check_front_free(folder: Path) -> None:
    """Raise an InUseError if a program holds a file that saving a front there would change."""
    check_free([*(folder / name for name in (_TABLE, FRONT, *_FIGURES)), *_earlier_files(folder)])


def save_front(front: PlainFront, folder: str | PathLike[str]) -> Path:
    """Write a front to `folder`, in place of any earlier one. Other files are left alone."""
    folder = Path(folder)
    with staged_fronts(folder, {"": front}):
        pass
    return folder


@contextmanager
def staged_fronts(
    folder: Path, fronts: Mapping[str, PlainFront], outdated: Iterable[Path] = ()
) -> Iterator[Path]:
    """`staging`, with each front already written to its place in the scratch folder."""
    earlier = {}
    for place in fronts:
        check_writable(folder / place)
        check_replaceable(folder / place / FRONT)
        earlier[place] = _earlier_files(folder / place)
    with staging(folder, chain(outdated, *earlier.values())) as scratch:
        written = {place: _write_front(front, scratch / place) for place, front in fronts.items()}
        yield scratch
    for place, solutions in written.items():
        if earlier[place] and folder / place / solutions not in earlier[place]:
            warn_of_validation(folder / place)


def saved_objectives(folder: Path) -> tuple[Objective, ...] | None:
    """Those of the front in `folder`, without reading its solutions; None if it has no front."""
    try:
        with reading(folder / FRONT):
            return _objectives(_Record(**decode(read_record(folder / FRONT))))
    except InputError:
        return None


def _objectives(record: _Record) -> tuple[Objective, ...]:
    return tuple(Objective(**entry.model_dump()) for entry in record.objectives)


def relabel_saved(folder: Path, objectives: Sequence[Objective]) -> None:
    """Give a saved front other labels. Its solutions, and so its validation, stay as they are."""
    record = read_record(folder / FRONT) | {"objectives": [*map(asdict, objectives)]}
    with staged_files(folder / FRONT) as scratch:
        write_record(scratch / FRONT, record)


def _write_front(front: PlainFront, folder: Path) -> str:
    """Returns the name of its solutions file."""
    folder.mkdir(exist_ok=True)
    draft = folder / "solutions"
    with ZipFile(draft, "w") as archive:
        _write_contents(front, Writer(archive))
        _check_size(archive, folder.parent)
    solutions = _name_by_content(draft)
    patiently(draft.rename, folder / solutions)
    write_csv(front.to_frame().reset_index(drop=True), folder / _TABLE)
    write_record(folder / FRONT, _record(front) | {"solutions": solutions})
    return solutions


def load_front(folder: str | PathLike[str]) -> PlainFront:
    """Read a saved front. It needs neither the model nor a solver."""
    path = Path(folder) / FRONT
    raw = read_record(path)
    with reading(path):
        record = _Record(**decode(raw))
    solutions = Path(folder) / record.solutions
    with reading(solutions):
        if _name_by_content(solutions) != solutions.name:
            raise ValueError("it has changed since it was saved")
        with ZipFile(solutions) as archive:
            _check_size(archive, solutions)
            contents = _read_contents(Reader(archive))
    with reading(path):
        if any(len(point.values) != len(record.objectives) for point in contents["points"]):
            raise ValueError("its objectives do not match the solutions")
    return PlainFront(
        objectives=_objectives(record),
        overall_gap=math.nan if record.overall_gap is None else record.overall_gap,
        **record.model_dump(exclude={"objectives", "overall_gap", "solutions"}),
        **contents,
    )


def _earlier_files(folder: Path) -> list[Path]:
    """The files of a front already in `folder` that would not describe a new one."""
    try:
        name = str(read_record(folder / FRONT).get("solutions"))
    except InputError:
        return []
    if not re.fullmatch(_SOLUTIONS, name):
        return []
    return [*(folder / file for file in (name, *_FIGURES)), *derived_files(folder, "comparison")]


def _name_by_content(path: Path) -> str:
    with path.open("rb") as stream:
        return f"solutions-{hashlib.file_digest(stream, 'sha256').hexdigest()[:16]}.npz"


def _check_size(archive: ZipFile, place: Path) -> None:
    if sum(member.file_size for member in archive.infolist()) > _LARGEST:
        raise InputError(
            f"{place}: the solutions unpack to over {_LARGEST >> 30} GiB; save fewer points."
        )


def _record(front: PlainFront) -> dict[str, Any]:
    return encode(
        {
            "objectives": [asdict(objective) for objective in front.objectives],
            "method": front.method,
            "complete": bool(front.complete),
            "reason": front.reason,
            "points": len(front),
            "tolerance": front.tolerance,
            "overall_gap": None if math.isnan(front.overall_gap) else front.overall_gap,
            "solves": front.solves,
            "seconds": front.seconds,
            "solver": front.solver,
            "engine": front.engine,
            "size": front.size,
            "seed": front.seed,
            "options": front.options,
            "parameters": front.source.get("parameters", {}),
            "source": front.source,
            "versions": front.versions,
        }
    )


def _write_contents(front: PlainFront, writer: Writer) -> None:
    # Points share one mapping of variables, which may be large.
    mappings = {id(point.variables): point.variables for point in front}
    stored = {key: _write_variables(blocks, writer) for key, blocks in mappings.items()}
    trade_offs, trees = TradeOffWriter(writer), TreeWriter(writer)
    points = [
        {
            "values": writer.array(point.values),
            "gap": encode(point.gap),
            "status": point.status,
            "x": writer.array(point.x),
            "origins": encode([list(origin) for origin in point.origins]),
            "outcomes": writer.array(point.outcomes),
            "statistics": encode(point.statistics),
            "variables": stored[id(point.variables)],
            "reported": {name: writer.frame(table) for name, table in point.reported.items()},
            "worst": None
            if point.worst_probabilities is None
            else writer.frame(point.worst_probabilities),
            "digests": " ".join(point._digests),
            "recipe": point._recipe,
            "trade_off": trade_offs.entry(point._trade_off),
            **trees.entry(point._on_tree),
        }
        for point in front
    ]
    arrays = {name: writer.array(getattr(front, name)) for name in _ARRAYS}
    segments = encode([list(pair) for pair in front.segments])
    writer.json({"points": points, "segments": segments, **arrays}, _CONTENTS)


def _read_contents(reader: Reader) -> dict[str, Any]:
    contents = reader.json(_CONTENTS)
    stored = {entry["variables"] for entry in contents["points"]}
    variables = {name: _read_variables(name, reader) for name in stored}
    trade_offs, trees = TradeOffReader(reader), TreeReader(reader)
    points = tuple(
        PlainPoint(
            values=reader.array(entry["values"]),
            gap=decode(entry["gap"]),
            status=entry["status"],
            x=reader.array(entry["x"]),
            origins=tuple(map(tuple, decode(entry["origins"]))),
            outcomes=reader.array(entry["outcomes"]),
            statistics=decode(entry["statistics"]),
            variables=variables[entry["variables"]],
            reported={name: reader.frame(table) for name, table in entry["reported"].items()},
            worst_probabilities=reader.frame(entry["worst"]) if entry.get("worst") else None,
            _digests=tuple(entry.get("digests", "").split()),
            _recipe=entry.get("recipe", ""),
            _trade_off=trade_offs.trade_off(entry.get("trade_off")),
            _on_tree=trees.on_tree(entry.get("tree")),
        )
        for entry in contents["points"]
    )
    arrays = {name: reader.array(contents[name]) for name in _ARRAYS}
    return {"points": points, "segments": tuple(map(tuple, contents["segments"])), **arrays}


def _write_variables(blocks: Mapping[str, Block], writer: Writer) -> str:
    return writer.json(
        [
            [encode(name), writer.array(block.positions), encode(block.coords)]
            for name, block in blocks.items()
        ]
    )


def _read_variables(member: str, reader: Reader) -> dict[str, Block]:
    return {
        decode(name): Block(reader.array(positions), decode(coords))
        for name, positions, coords in reader.json(member)
    }
