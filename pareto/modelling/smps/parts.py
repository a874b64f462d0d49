"""Find the core, time and stoch files that belong together."""

from itertools import islice
from pathlib import Path

from pareto.errors import InputError
from pareto.modelling import text

_ENDINGS = {
    "core": (".cor", ".core"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoc", ".stoch"),
}
_KINDS = {ending: kind for kind, endings in _ENDINGS.items() for ending in endings}


def recognises(path: Path) -> bool:
    return path.is_dir() or (path.is_file() and text.ending(path) in (*_KINDS, ".smps"))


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
    anchor = None if path.is_dir() else path
    if anchor is not None:
        files[_KINDS[text.ending(anchor)]] = [anchor]
    stoch = _partner("stoch", files["stoch"], anchor, folder)
    core = _partner("core", files["core"] or files["mps"], anchor or stoch, folder)
    return core, _partner("time", files["time"], core, folder, stoch), stoch


def _files(folder: Path) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {kind: [] for kind in (*_ENDINGS, "mps", "smps")}
    try:
        for file in sorted(folder.iterdir()):
            kind = _KINDS.get(text.ending(file), text.ending(file)[1:])
            if kind in found and file.is_file() and not file.name.startswith("."):
                found[kind].append(file)
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error}.") from None
    return found


def _stem(file: Path) -> str:
    return Path(file.name.lower().removesuffix(".gz")).stem


def _partner(
    kind: str, files: list[Path], anchor: Path | None, folder: Path, other: Path | None = None
) -> Path:
    """The file named as `other` or `anchor` is, else one that starts alike, else the only one."""
    if not files:
        raise InputError(
            f"{folder} has no {kind} file ({' or '.join(_ENDINGS[kind])}). A program in SMPS form "
            "needs a core, a time and a stoch file in one folder."
        )
    if anchor is not None:
        name = _stem(anchor)
        same = [file for file in files if other and _stem(file) == _stem(other)]
        same = same or [file for file in files if _stem(file) == name]
        alike = [f for f in files if name.startswith(_stem(f)) or _stem(f).startswith(name)]
        files = same or alike or files
        if not (same or alike) and _has_own_core(files[0], kind):
            raise InputError(f"{folder} has no {kind} file named like {anchor.name}.")
    if len(files) > 1:
        raise InputError(
            f"{folder} has several {kind} files ({', '.join(file.name for file in files[:5])}). "
            "Give the stoch file itself, or a .smps file that lists the three."
        )
    return files[0]


def _has_own_core(file: Path, kind: str) -> bool:
    cores = _files(file.parent)["core"]
    return kind != "core" and len(cores) > 1 and _stem(file) in map(_stem, cores)


def _named_in(file: Path) -> tuple[Path, Path, Path]:
    """A .smps file lists the three files, one a line, or else holds their text in turn."""
    with text.reading(file):
        content = (line.strip() for line in text.lines(file))
        names = list(islice((line for line in content if line and line[0] not in "*#"), 4))
        if len(names) == 4 and names[0].split()[0].upper() in ("NAME", "ROWS"):
            return file, file, file
        if len(names) != 3:
            raise InputError("it must list the core, time and stoch files, one a line.")
        for name in names:
            if "\0" in name or not (file.parent / name).is_file():
                raise InputError(f"it lists {name[:80]!r}, but there is no such file.")
    listed = [file.parent / name for name in names]
    kinds = {_KINDS.get(text.ending(part), "core"): part for part in listed}
    core, time, stoch = [kinds[kind] for kind in _ENDINGS] if len(kinds) == 3 else listed
    return core, time, stoch
