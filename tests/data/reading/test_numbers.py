from math import inf

import pytest

from pareto import Column, InputError, Table
from pareto.data.tables import read_table
from tests.data.samples import workbook


@pytest.fixture
def read(tmp_path):
    def column(cells, beside="1", separator=";", decimal=None, **spec):
        rows = [("x", "other"), *((f'"{cell}"', f'"{beside}"') for cell in cells)]
        path = tmp_path / "t.csv"
        path.write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
        return read_table(path, Table("t", "", (Column("x", **spec),)), decimal=decimal).x.tolist()

    return column


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,076.5", 1076.5),
        ("1.076,5", 1076.5),
        ("1,076,000", 1_076_000),
        ("1.076.000", 1_076_000),
        ("1'076.5", 1076.5),
        ("1 076,500", 1076.5),
        ("10,76,000", 1_076_000),
        ("0,076", 0.076),
        ("1234,567", 1234.567),
        ("1.0760", 1.076),
        ("1,076E+03", 1076),
        (".5", 0.5),
        ("+5", 5),
        ("−5", -5),
        ("(5.5)", -5.5),
        ("5.5-", -5.5),
        ("１２．５", 12.5),
        ("-$1,076.50", -1076.5),
        ("12 USD per MWh", 12),
    ],
)
def test_spellings_that_read_one_way(read, text, value):
    assert read([text], unit="$/MWh") == [value]


@pytest.mark.parametrize(
    "text",
    [
        "1,07,6",
        "1.2.3",
        "1 2",
        "10²",
        "1_000",
        "--5",
        "5-6",
        "5k",
        "k€5",
        "5%",
        "-",
        "inf",
        "1e999",
    ],
)
def test_anything_else_is_refused(read, text):
    with pytest.raises(InputError, match=r"t.csv, row 3, column 'x'"):
        read(["1", text], unit="$/MWh")


@pytest.mark.parametrize(
    ("cells", "context", "value"),
    [
        (["1,076", "2.5"], {}, 1076),
        (["1,076", "2,5"], {}, 1.076),
        (["1,076"], {"beside": "0.478"}, 1076),
        (["1,076"], {"beside": "0,478"}, 1.076),
        (["1.076"], {"beside": "0,478"}, 1076),
        (["1,076"], {"beside": "0.478", "separator": ","}, 1076),
        (["1.076"], {"separator": ","}, 1.076),
        (["1,076"], {"decimal": "."}, 1076),
        (["1,076"], {"decimal": ","}, 1.076),
    ],
)
def test_evidence_or_a_statement_settles_the_mark(read, cells, context, value):
    assert read(cells, **context)[0] == value


@pytest.mark.parametrize(
    ("text", "context"),
    [
        ("1,076", {}),
        ("1.076", {}),
        ("1.076", {"separator": "\t"}),
        ("1,076", {"separator": ","}),
        ("1,076", {"beside": "10.324"}),
        ("1.076", {"separator": ",", "beside": "2,5"}),
    ],
)
def test_without_evidence_the_error_gives_both_readings(read, text, context):
    with pytest.raises(InputError, match=r"t.csv, row 3, column 'x'.* 1076 or 1.076.*format.toml"):
        read(["700", text], **context)


def test_marks_may_not_conflict(read):
    with pytest.raises(InputError, match=r"row 3.*different decimal mark from '2.5' in row 2"):
        read(["2.5", "1,07"])
    with pytest.raises(InputError, match="stated decimal mark"):
        read(["2.5"], decimal=",")


def test_names_are_no_evidence(tmp_path):
    (path := tmp_path / "t.csv").write_text("name;x\n1.1;1,076")
    with pytest.raises(InputError, match="ambiguous"):
        read_table(path, Table("t", "", (Column("name", "text"), Column("x"))))


@pytest.mark.parametrize(("unit", "value"), [("%", 47.8), ("", 0.478), ("p.u.", 0.478)])
def test_percentages_take_the_columns_unit(read, tmp_path, unit, value):
    assert read(["47,8 %"], unit=unit) == [value]
    path = tmp_path / "t.xlsx"
    path.write_bytes(workbook({"t": [["x"], [0.478], [47.8]]}, {"A2": "0.0%", "A3": '0.0"%"'}))
    assert read_table(path, Table("t", "", (Column("x", unit=unit),))).x.tolist() == [value] * 2


def test_defaults_fill_gaps_and_may_allow_infinity(read):
    assert read(["", "NA", "inf", "3"], default=inf) == [inf, inf, inf, 3]
