"""Feeds damaged and oversized files to the readers: `python -m tests.data.fuzz DIR SEED COUNT`.

It caps its own memory and processor time, and fails on anything but a result or an InputError.
"""

import random
import resource
import sys
import warnings
import zipfile
from collections import Counter
from pathlib import Path

from pareto.data.reading.toml import read_toml
from pareto.data.tables import read_table
from pareto.errors import InputError
from tests.data.samples import CLEAN, HEADER, ROWS, UNITS, repacked, workbook

TOML = b'# note\nconfidence = 0.95\ncvar = "normal"\n[a.b]\nc = [1, {d = 2024-01-02}]\n'
BOOK = workbook({"units": [HEADER, *ROWS]})
PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"'%(),-.:;=[]{}|<>&/\x1a\x81\xe9\xff019eT"),
    *(text.encode() for text in ("\ufeff", "²", "٣", "İ", "24:00", "1e999", "nan", "inf", "1,076")),
    *(piece * 5000 for piece in (b"9", b"[", b",", b" ", b"a.", b"(", b"1,000", b"\xe0")),
]


def damaged(data, draw):
    for _ in range(draw.choice((1, 1, 2, 5))):
        at = draw.randrange(len(data) + 1)
        piece = draw.choice((b"", draw.choice(PIECES), draw.choice(PIECES), data[at // 2 : at]))
        data = data[:at] + piece + data[at + draw.choice((0, 0, 1, 4)) :]
    return data


def random_input(draw):
    kind = draw.choices(("csv", "toml", "zip", "xml"), (10, 5, 1, 1))[0]
    if kind == "csv":
        text = CLEAN.replace(",", draw.choice(",;\t"))
        return kind, damaged(text.encode(draw.choice(("utf-8", "utf-8", "utf-16", "cp1252"))), draw)
    if kind == "xml":
        return kind, repacked(BOOK, lambda xml: damaged(xml, draw))
    return kind, damaged(TOML if kind == "toml" else BOOK, draw)


def oversized(folder):
    """Each must be refused. Read naively, most would pass the cap."""
    path = folder / "large"
    header = ",".join(HEADER).encode()
    far = b'<row r="999999999"><c r="A999999999"><v>1</v></c></row></sheetData>'
    wide = b"".join(b'<row><c r="XFD%d"/></row>' % row for row in range(4, 70_000))
    for kind, data in (
        ("csv", header + b"," * 40_000 + b"\n1" * 40_000),
        ("csv", header + b"\n" + b"," * 11_000_000),
        ("csv", header + b"\n1" * 2_100_000),
        ("xml", repacked(BOOK, lambda xml: xml.replace(b"</sheetData>", far))),
        ("xml", repacked(BOOK, lambda xml: xml.replace(b"</sheetData>", wide + b"</sheetData>"))),
        ("toml", b"a." * 400_000 + b"a = 1"),
        ("toml", b"a = " + b"[" * 100_000),
        ("toml", b"#" * 1_000_001),
    ):
        path.write_bytes(data)
        yield kind, path
    with path.open("wb") as stream:
        stream.truncate(5_000_000_000)
    yield "csv", path
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.infolist()[0].file_size = 4_000_000_000
    yield "zip", path


def outcome(kind, path):
    try:
        read_toml(path) if kind == "toml" else read_table(path, UNITS)
    except InputError as error:
        assert path.name in str(error) and len(str(error)) < 1000, str(error)[:2000]
        assert not isinstance(error.__context__, MemoryError)
        return str(error)
    return None


def main(folder, seed, count):
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (60 + count // 50,) * 2)
    warnings.simplefilter("ignore")
    for kind, path in oversized(folder):
        message = outcome(kind, path)
        assert "too large" in message or "too deeply" in message, message
    draw, tally, path = random.Random(seed), Counter(), folder / "input"
    for _ in range(count):
        kind, data = random_input(draw)
        path.write_bytes(data)
        tally[kind, "refused" if outcome(kind, path) else "read"] += 1
    assert all(tally[kind, end] for kind in ("csv", "toml") for end in ("read", "refused")), tally
    print(dict(tally))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
