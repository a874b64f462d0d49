"""Find the core, time and stoch files that belong together."""

import re
import warnings
from itertools import islice
from pathlib import Path

from pareto.errors import InputError
from pareto.modelling import text
from pareto.modelling.smps.core import CORE_STARTS

_ENDINGS = {
    "core": (".cor", ".core"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoc", ".stoch"),
}
_KINDS = {ending: kind for kind, endings in _ENDINGS.items() for ending in endings}
# The POSTS set has stoch files with this ending too.
_KINDS[".sce"] = "stoch"


def recognises(path: Path) -> bool:
    return path.is_dir() or (path.is_file() and _kind(path) in (*_ENDINGS, "smps"))


def holds_program(folder: Path) -> bool:
    return folder.is_dir() and bool(_files(folder)["stoch"])


def find_parts(path: Path) -> tuple[Path, Path, Path]:
    """The core, time and stoch file, given their folder, one of them, or a .smps file."""
    if path.is_file() and text.ending(path) == ".smps":
        return _named_in(path)
    folder = path if path.is_dir() else path.parent
    files = _files(folder)
    if path.is_dir() and len(files["smps"]) == 1 and len(files["stoch"]) <= 1:
        return _named_in(files["smps"][0])
    given = [] if path.is_dir() else [path]
    for file in given:
        files[_kind(file)] = [file]
    stoch = _partner("stoch", files["stoch"], given, folder)
    core = _partner("core", files["core"] or files["mps"], [*given, stoch], folder)
    time = _partner("time", files["time"], [*given, stoch, core], folder)
    return core, time, stoch


def _kind(file: Path) -> str:
    """Some sets put the variant last, as in `cargo.sto.16`."""
    ending = text.ending(file)
    if ending in (*_KINDS, ".smps", ".mps", ".mop", ".lp", ".py"):
        return _KINDS.get(ending, ending[1:])
    return _KINDS.get(Path(_stem(file)).suffix, "")


def _files(folder: Path) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {kind: [] for kind in (*_ENDINGS, "mps", "smps")}
    try:
        for file in sorted(folder.iterdir()):
            if _kind(file) in found and file.is_file() and not file.name.startswith("."):
                found[_kind(file)].append(file)
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error}.") from None
    # Beside files with the plain ending, one such as `a.sto.bak` counts only if it is given.
    return {
        kind: [file for file in files if text.ending(file) in _ENDINGS.get(kind, ())] or files
        for kind, files in found.items()
    }


def _stem(file: Path) -> str:
    return Path(file.name.lower().removesuffix(".gz")).stem


def _words(file: Path) -> list[str]:
    """The name's words and numbers, without its kind: `fxm2_16.sto` has fxm, 2 and 16."""
    name = Path(file.name.lower().removesuffix(".gz"))
    bare = name.stem if name.suffix in (*_KINDS, ".mps") else Path(name.stem).stem + name.suffix
    return re.findall(r"\d+|[^\W\d_]+", bare)


def _starts(file: Path, other: Path) -> bool:
    """Whether the other's name starts with this one's, in whole words and numbers."""
    return _words(other)[: len(_words(file))] == _words(file)


def _partner(kind: str, files: list[Path], known: list[Path], folder: Path) -> Path:
    """The file of this kind that goes with the `known` ones."""
    if not files:
        raise InputError(
            f"{folder} has no {kind} file ({' or '.join(_ENDINGS[kind])}). A program in SMPS form "
            "needs a core, a time and a stoch file in one folder."
        )
    if files[0] in known:
        return files[0]
    alike = _named_alike(kind, files, known)
    if not alike and known and _has_own_core(files[0], kind):
        raise InputError(f"{folder} has no {kind} file named like {known[0].name}.")
    files = alike or files
    if len(files) > 1:
        advice = "the stoch file itself, or " if kind == "stoch" else ""
        raise InputError(
            f"{folder} has several {kind} files ({', '.join(file.name for file in files[:5])}). "
            f"Give {advice}a .smps file that lists the core, time and stoch files."
        )
    if kind != "stoch" and not any(_starts(files[0], other) for other in known):
        for owner in [file for file in _files(folder)["stoch"] if _starts(files[0], file)][:1]:
            warnings.warn(
                f"{files[0].name} is taken as the {kind} file of {known[0].name}, though it is "
                f"named like {owner.name}. To choose, give a .smps file that lists the three.",
                stacklevel=2,
            )
    return files[0]


def _named_alike(kind: str, files: list[Path], known: list[Path]) -> list[Path]:
    """Sets share a core or time file among the files whose names continue its own, as in
    `fxm.cor`, `fxm2.tim` and `fxm2_16.sto`. So the longest such name is the nearest."""
    shorter = [file for file in files if any(_starts(file, other) for other in known)]
    longest = max((len(_words(file)) for file in shorter), default=0)
    nearest = [file for file in shorter if len(_words(file)) == longest]
    for other in known:
        if same := [file for file in nearest if _stem(file) == _stem(other)]:
            return same
    longer = [file for file in files if any(_starts(other, file) for other in known)]
    # A stoch file is not shared, so each that fits is as likely to be meant.
    found = sorted({*shorter, *longer}) if kind == "stoch" else nearest or longer
    return found or [
        file
        for file in files
        if any(_stem(a).startswith(_stem(file)) or _stem(file).startswith(_stem(a)) for a in known)
    ]


def _has_own_core(file: Path, kind: str) -> bool:
    cores = _files(file.parent)["core"]
    return kind != "core" and len(cores) > 1 and _stem(file) in map(_stem, cores)


def _named_in(file: Path) -> tuple[Path, Path, Path]:
    """A .smps file lists the three files, one a line, or else holds their text in turn."""
    with text.reading(file):
        content = (line.strip() for line in text.lines(file))
        names = list(islice((line for line in content if line and line[0] not in "*#"), 4))
        if len(names) == 4 and names[0].split()[0].upper() in CORE_STARTS:
            return file, file, file
        if len(names) != 3:
            raise InputError("it must list the core, time and stoch files, one on each line.")
        for name in names:
            if "\0" in name or not (file.parent / name).is_file():
                raise InputError(f"it lists {name[:80]!r}, but there is no such file.")
    listed = [file.parent / name for name in names]
    kinds = {_kind(part) if _kind(part) in _ENDINGS else "core": part for part in listed}
    core, time, stoch = [kinds[kind] for kind in _ENDINGS] if len(kinds) == 3 else listed
    return core, time, stoch
