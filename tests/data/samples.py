"""A small table with every kind of column, and ways to save it."""

import io
import zipfile
from datetime import datetime

import openpyxl

from pareto.data.schema import Column, Table

UNITS = Table(
    "units",
    "Generating units",
    (
        Column("name", "text"),
        Column("built", "time"),
        Column("size", unit="MW", minimum=0),
        Column("starts", "integer"),
        Column("share", maximum=1),
        Column("running", "flag", default=True),
    ),
    key=("name",),
)
CLEAN = """\
name,built,size,starts,share,running
Café,2024-01-02 00:00,1076.5,1200,0.478,true
NA,2024-01-25 13:30,12.25,-3,0.5,false
"""
ROWS = [
    ["Café", datetime(2024, 1, 2), 1076.5, 1200, 0.478, True],
    ["NA", datetime(2024, 1, 25, 13, 30), 12.25, -3, 0.5, False],
]
HEADER = [column.name for column in UNITS.columns]


def workbook(sheets, formats=None):
    """The bytes of a workbook; `formats` maps cells of its first sheet to number formats."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        book.worksheets[0][cell].number_format = number_format
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def repacked(data, change, part="xl/worksheets/sheet1.xml"):
    """A workbook with `change` applied to the bytes of one part."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return stream.getvalue()
