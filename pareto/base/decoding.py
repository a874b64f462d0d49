"""Text from bytes, in the encodings that editors and spreadsheets write."""

import codecs
import re
import warnings
from os import PathLike
from pathlib import Path

from pareto.base import limits
from pareto.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What everyday words look like in each Windows code page. A table has too few words for a
# statistical detector.
_WORDS = {
    "cp1252": rb"(?:[\x00-\x7f\xa0]|[\x80-\xff](?![\x80-\x9f\xa1-\xff])"
    rb"|(?<=[A-Za-z])[\xc0-\xff]{2,3}(?![\x80-\xff])|[\xc0-\xff]{2}(?=[a-z]))++",
    "cp1251": rb"[^A-Za-z\x80-\xff]*+(?:(?:[A-Za-z]+|[\xa8\xc0-\xdf]*[\xb8\xe0-\xff]+"
    rb"|[\xa8\xc0-\xdf]+|\xb9)(?:[^A-Za-z\x80-\xff]++|$))++",
    "cp932": rb"(?:[\x00-\x7f]|[\x81-\x83\x88-\x9f][\x40-\x7e\x80-\xfc])++",
    "cp949": rb"(?:[\x00-\x7f]|[\xb0-\xc8][\xa1-\xfe])++",
    "gbk": rb"(?:[\x00-\x7f]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])++",
}


def read_text(path: str | PathLike[str], fallback: str | None = None) -> str:
    """Read a text file that is not a table, with the same size limit and encodings as for tables.

    Parameters
    ----------
    path : str or path
        The file.
    fallback : str, optional
        The encoding to use if the file is not Unicode. By default it is detected.

    Returns
    -------
    str
        The text, with every line ending in a plain newline.
    """
    data = limits.read_bytes(Path(path), limits.FILE_BYTES)
    return decode(data, path, "Save it as UTF-8.", fallback)


def decode(data: bytes, label: object, remedy: str, stated: str | None = None) -> str:
    """Decode by the byte-order mark, else as UTF-8, else by the stated or evident code page."""
    encoding = _unicode_form(data) or stated or _code_page(data, label, remedy)
    try:
        return re.sub(r"\r\n?", "\n", data.decode(encoding)).lstrip("\ufeff")
    except UnicodeError as error:
        line = _line(data, getattr(error, "start", 0))
        raise InputError(f"{label}, line {line} is not valid {encoding}. {remedy}") from None


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"


def _code_page(data: bytes, label: object, remedy: str) -> str:
    first = re.search(rb"[\x80-\xff]", data)
    place = first.start() if first else 0
    sample = re.split(rb"[\x00-\x1f,;]", data[place : place + 24])[0]
    fitting = [page for page, words in _WORDS.items() if re.fullmatch(words, data)]
    if fitting == ["cp1252", "cp932"]:
        # A curly quote or dash before a letter is also one kanji.
        fitting.pop()
    if len(fitting) != 1:
        readings = ", ".join(
            f"{sample.decode(page, 'replace')!r} in {page}" for page in fitting or _WORDS
        )
        raise InputError(
            f"{label}, line {_line(data, place)} is not UTF-8 and its encoding is unclear: it "
            f"reads {readings}. {remedy}"
        )
    warnings.warn(
        f"{label} is not UTF-8, and was read as {fitting[0]}: line {_line(data, place)} has "
        f"{sample.decode(fitting[0], 'replace')!r}. Is that wrong? {remedy}",
        stacklevel=2,
    )
    return fitting[0]


def _line(data: bytes, place: int) -> int:
    return data.count(b"\n", 0, place) + 1
