"""Runs each command under as many of Windows' rules as another system can keep.

Usage: python -X warn_default_encoding windows.py MODEL.py. It prints each rule that was broken.
"""

import contextlib
import io
import os
import signal
import sys
import warnings
from pathlib import Path

import psutil

HERE = Path.cwd()
FEW = "--points 2 --jobs 1 --unit cvar=₩"
LINES = (
    f"front MODEL:sample {FEW} --out größe",
    f"front MODEL:sample {FEW} --set price=90 --out größe",
    "validate größe --scenarios 4 --jobs 1",
    "plot größe --format png",
    "choose größe --out choice",
    f"compare MODEL:sample {FEW} --methods augmecon,weighted-sum --out both",
    "robustness MODEL:gap --points 2 --jobs 1 --out curves",
    "init dr-allocation case",
    "study study.toml --jobs 1 --out study",
    "study study.toml --jobs 1 --out study",
)
broken = set()


def audit(event, arguments):
    if event not in ("os.rename", "os.remove", "os.mkdir") or arguments[-1] not in (None, -1):
        return
    paths = [Path(each).absolute() for each in arguments[: 1 + (event == "os.rename")]]
    if not paths[0].is_relative_to(HERE):
        return
    if event == "os.mkdir":
        if arguments[1] == 0o700:
            broken.add(f"{paths[0]} is private, and so is any file that is moved out of it")
    elif held := [
        file.path
        for file in psutil.Process().open_files()
        if any(map(Path(file.path).is_relative_to, paths)) and not file.path.endswith("lock")
    ]:
        broken.add(f"{held} is still open at {event}")


def translating(open_file):
    def opened(file, mode="r", buffering=-1, encoding=None, errors=None, newline=None, *a, **k):
        if "b" not in mode and "w" in mode and newline is None:
            newline = "\r\n"
        return open_file(file, mode, buffering, encoding, errors, newline, *a, **k)

    return opened


def note(message, category, filename, *_):
    if category is EncodingWarning and Path(filename).is_relative_to(PACKAGE):
        broken.add(f"{filename} relies on the default encoding")


if __name__ == "__main__":
    import filelock  # noqa: F401
    import joblib  # noqa: F401

    import pareto
    from pareto import cli
    from pareto.io import system

    PACKAGE, model = Path(pareto.__file__).parent, sys.argv[1]
    for owner, names in ((os, "fork killpg getuid setsid"), (signal, "SIGKILL SIGHUP SIGALRM")):
        for name in names.split():
            vars(owner).pop(name, None)
    sys.modules.update(dict.fromkeys(("fcntl", "resource", "pwd", "grp", "termios")))
    os.linesep, system.WINDOWS, io.open = "\r\n", True, translating(io.open)
    sys.addaudithook(audit)
    warnings.simplefilter("always", EncodingWarning)
    warnings.showwarning = note
    Path("study.toml").write_bytes(
        f"\ufeffpoints = 2\r\nproblems = ['{model}:sample']\r\ntitle = 'ω'\r\n".encode()
    )
    for line in LINES:
        sys.argv[1:] = [word.replace("MODEL", model) for word in line.split()]
        console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
        with contextlib.redirect_stdout(console):
            try:
                cli.main()
            except SystemExit as stop:
                broken.update([f"{line} exits with {stop.code}"] if stop.code else [])
    for file in HERE.rglob("*"):
        ours = file.suffix in (".csv", ".json", ".tex", ".html", ".toml") and file.parent != HERE
        if ours and b"\r" in file.read_bytes():
            broken.add(f"{file} has CRLF line ends")
    print(ascii(sorted(broken)))
