import csv
import gzip
import re
import unicodedata

import pandas as pd
import pytest

from pareto import Column, InputError, Table
from pareto.data.tables import has_columns, read_header, read_table, read_tables
from pareto.io.csv import write_csv
from tests.data.samples import CLEAN, HEADER, ROWS, UNITS, repacked, workbook

HEAD, FIRST, SECOND = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "thousands commas": CLEAN.replace("1076.5,1200", '"1,076.5","1,200"'),
    "thousands points": EUROPEAN.replace("1076,5;1200", "1.076,5;1.200"),
    "thousands spaces": EUROPEAN.replace("1076,5;1200", "1\u202f076,5;1\xa0200"),
    "percent signs": CLEAN.replace("0.478", "47.8%").replace("0.5", "50 %"),
    "percent header": CLEAN.replace("share", "Share %")
    .replace("0.478", "47.8")
    .replace("0.5", "50"),
    "letter case": CLEAN.replace(HEAD, HEAD.upper()).replace("true", "TRUE").replace("false", "No"),
    "stray spaces": each_line(lambda line: f" {line.replace(',', ' , ')}\xa0"),
    "all quoted": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "reordered": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "extra column": each_line(lambda line: f'"a, b\nand c",{line}'),
    "trailing separators": each_line(lambda line: line + ",,"),
    "empty rows": f"\n{HEAD}\n\n{FIRST}\n,,,,,\n  \n{SECOND}\n\n",
    "title": "Units; by name, 2024\nname,Exported\n\n" + CLEAN,
    "units in the header": CLEAN.replace("size", "Size [MW]"),
    "row of units": CLEAN.replace(HEAD, HEAD + "\n,,MW,-,,"),
    "units in cells": CLEAN.replace("12.25", "12.25 MW"),
    "default for an empty cell": CLEAN.replace("true", ""),
    "workbook": workbook({"Sheet1": [HEADER, *ROWS]}),
    "workbook with a title": workbook(
        {"a": [["Units"], [], *([None, *r] for r in [HEADER, *ROWS])]}
    ),
    "workbook of text": workbook({"a": [line.split(";") for line in EUROPEAN.splitlines()]}),
    "sheet by name": workbook({"old": [HEADER, ROWS[0]], "Units": [HEADER, *ROWS]}),
    "sheet by columns": workbook({"notes": [["name"]], "data": [HEADER, *ROWS]}),
    "percent format": workbook({"a": [HEADER, *ROWS]}, {"E2": "0.0%"}),
    "understated sheet size": repacked(
        workbook({"a": [HEADER, *ROWS]}), lambda xml: xml.replace(b"A1:F3", b"A1:B2")
    ),
}


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "units.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_table(save, form):
    frame = read_table(save(FORMS[form]), UNITS)
    assert list(frame) == HEADER
    assert frame.to_numpy().tolist() == ROWS
    assert [dtype.kind for dtype in frame.dtypes] == list("OMfifb")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Café"),
        ("cp1252", "Conceição’s Größe"),
        ("cp1251", "Братская станция"),
        ("cp932", "発電所タービン"),
        ("gbk", "三峡水电站"),
    ],
)
def test_an_evident_code_page_is_read_and_mentioned(save, encoding, name):
    with pytest.warns(UserWarning, match=f"read as {encoding}"):
        frame = read_table(save(CLEAN.replace("Café", name).encode(encoding)), UNITS)
    assert frame.to_numpy().tolist() == [[name, *ROWS[0][1:]], ROWS[1]]


def test_an_unclear_code_page_must_be_stated(save):
    path = save(CLEAN.replace("Café", "발전소").encode("cp949"))
    with pytest.raises(InputError, match=r"line 2 .* '발전소' in cp949.*format.toml"):
        read_table(path, UNITS)
    path.with_name("format.toml").write_text('encoding = "gbk"\n[Units]\nencoding = "cp949"')
    assert read_table(path, UNITS).name[0] == "발전소"


def with_cell(value):
    return workbook({"a": [HEADER, [*ROWS[0][:5], value]]})


FAULTS = {
    "row 3, column 'size': the value is missing": CLEAN.replace("12.25", ""),
    "row 5, column 'size': the value is missing ('n/a')": "Title\n\n"
    + CLEAN.replace("12.25", "n/a"),
    "row 3, column 'size': '-1' is below": CLEAN.replace("12.25", "-1"),
    "for 50% write 0.5": CLEAN.replace("0.5", "50"),
    "row 3, column 'starts': '2.5' is not a whole": CLEAN.replace("-3", "2.5"),
    "'maybe' is neither": CLEAN.replace("false", "maybe"),
    "row 3: name 'Café' is already in row 2": CLEAN.replace("NA", "Café"),
    "row 2 has 7 fields": CLEAN.replace("1200", "1,200"),
    "row 2 has 7 fields but": CLEAN.replace("1200", "1,200").replace("true", ""),
    "row 2: a quotation mark is left open": CLEAN.replace("Café", '"Café'),
    "row 2: a quotation": CLEAN.replace("Café", '"Café').replace("NA", 'NA"'),
    "row 4: 'Total' looks like": CLEAN + "Total,2024-01-01,1088.75,1197,0.978,\n",
    "column 'size (kW)': the unit must be MW": CLEAN.replace("size", "size (kW)"),
    "'size (kW)': the unit": CLEAN.replace(HEAD, HEAD + "\n,,(kW),,,"),
    "'size (GW)': the unit": CLEAN.replace(HEAD, HEAD + "\n,,GW,,,"),
    "'size' appears twice": CLEAN.replace("running", "SIZE"),
    "If 'strats' is meant": CLEAN.replace("starts", "strats"),
    "has no rows": HEAD,
    "it is empty": "",
    "is compressed": gzip.compress(CLEAN.encode()),
    "not a readable xlsx": FORMS["workbook"][:900],
    "sheet 'a', row 2, column 'running': the cell shows the error #N/A": with_cell("#N/A"),
    "row 2, column 'running': the formula has no saved result": with_cell("=1>2"),
    "several sheets": workbook({"a": [HEADER, *ROWS], "b": [HEADER, *ROWS]}),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named_with_their_place(save, message):
    with pytest.raises(InputError, match=f"units.csv.*{re.escape(message)}"):
        read_table(save(FAULTS[message]), UNITS)


def test_a_misspelt_optional_column_is_mentioned(save):
    with pytest.warns(UserWarning, match="If 'runing' is meant as 'running'"):
        read_table(save(CLEAN.replace("running", "runing")), UNITS)


def test_a_dataframe_is_read_with_its_named_index_and_left_alone():
    given = pd.DataFrame(ROWS, columns=[name.title() for name in HEADER]).set_index("Name")
    before = given.copy()
    assert read_table(given, UNITS).to_numpy().tolist() == ROWS
    assert given.equals(before)
    with pytest.raises(InputError, match="'units', row NA, column 'Size': the value is missing"):
        read_table(given.assign(Size=[1, None]), UNITS)


@pytest.mark.parametrize("form", ["title", "workbook with a title"])
def test_headers_can_be_asked_for(save, form):
    path = save(FORMS[form])
    assert [name for name in read_header(path) if name] == HEADER
    assert has_columns(path, UNITS)
    assert not has_columns(path, Table("other", "", (Column("name"), Column("price"))))


def test_references_allow_for_case_and_spreadsheet_numbers_only():
    tables = (
        Table("buses", "", (Column("bus", "text"),)),
        Table("loads", "", (Column("bus", "text", refers_to="buses.bus"),), key=("bus",)),
    )

    def loads(*names):
        given = {"buses": ["North", 7.0], "loads": names}
        frames = {name: pd.DataFrame({"bus": values}) for name, values in given.items()}
        return read_tables(frames, tables)["loads"].bus.tolist()

    assert loads("NORTH", "7.0") == ["North", "7"]
    with pytest.raises(InputError, match="row 1, column 'bus': 'Nord' is not a bus"):
        loads("7", "Nord")
    with pytest.raises(InputError, match="already in row 0"):
        loads("North", "north")


def test_written_names_are_never_formulas_and_read_back_unchanged(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", "'=d", "'e", "$5\nor 6, say", 'say "x"', "007"]
    frame = pd.DataFrame({"=x": [-0.1 / 3] * len(names)}, pd.Index(names, name="name"))
    write_csv(frame, path := tmp_path / "out.csv")
    with path.open(newline="") as stream:
        header, *rows = csv.reader(stream)
    assert header == ["name", "'=x"]
    assert not any(name.startswith(tuple("=+-@")) for name, _ in rows)
    read = read_table(path, Table("out", "", (Column("name", "text"), Column("x"))))
    assert read.to_numpy().tolist() == [[name, -0.1 / 3] for name in names]


@pytest.mark.parametrize(
    ("file", "time", "number", "count"),
    [
        ("aemo/PRICE_AND_DEMAND_201806_QLD1.csv", "SETTLEMENTDATE", "RRP", 30 * 48),
        ("ercot/hb_houston_2024.csv", "hour_beginning_local", "rt_usd_mwh", 366 * 24 - 1),
    ],
)
def test_published_csv_files_match_pandas(shared, file, time, number, count):
    table = Table("prices", "", (Column(time, "time"), Column(number)), key=(time,))
    frame = read_table(shared / "data" / file, table)
    expected = pd.read_csv(shared / "data" / file, parse_dates=[time])
    assert len(frame) == count
    assert (frame == expected[[time, number]]).all(axis=None)


def test_ercots_workbook_has_every_hour_but_the_one_that_clocks_skip(shared):
    table = Table("load", "", (Column("hour_ending", "time"), Column("ercot")), ("hour_ending",))
    frame = read_table(shared / "data/ercot/Native_Load_2023.xlsx", table)
    hours = pd.date_range("2023-01-01 01:00", "2023-06-01 00:00", freq="h")
    assert frame.hour_ending.tolist() == hours.drop("2023-03-12 03:00").tolist()
    assert frame.ercot.between(25_000, 80_000).all()
