import json

import pandas as pd
import pytest

import pareto
from pareto.catalogue import loading
from tests.data.samples import workbook


class Settings(pareto.Parameters):
    budget: float = 5
    count: int = 2


ITEMS = pareto.Table("items", "", (pareto.Column("weight"),))
BONUSES = pareto.Table("bonuses", "", (pareto.Column("bonus"),), optional=True)


def build(tables, settings):
    weights = tables["items"].weight + tables["bonuses"].bonus.sum()
    return pareto.Problem.from_matrices([weights], [weights], row_upper=settings.budget)


DEFINITION = pareto.Definition(
    summary="A toy",
    build=build,
    parameters=Settings,
    tables=(ITEMS, BONUSES),
    default_tables=lambda settings: {"items": pd.DataFrame({"weight": [1] * settings.count})},
    default_case_only=("count",),
    published=lambda path, settings: (
        {"items": pd.DataFrame({"weight": [9]})} if path.name == "published.dat" else None
    ),
)


@pytest.fixture(autouse=True)
def plug_ins(tmp_path_factory, monkeypatch):
    site = tmp_path_factory.mktemp("site")
    (info := site / "toys-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: toys\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        f"[pareto.problems]\ntoy = {__name__}:DEFINITION\nbroken = absent_module:DEFINITION\n"
        "other = math:pi\ntwice = math:pi\ntwice = math:e\n"
    )
    monkeypatch.syspath_prepend(site)


def summary(problem):
    return problem.costs[0].tolist(), problem.row_upper[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("broken", "could not be loaded from absent_module"),
        ("other", "not a pareto.Definition"),
        ("twice", "registered by both"),
        ("toi", "Did you mean 'toy'"),
        ("absent.mps", "does not exist"),
    ],
)
def test_a_bad_name_or_plug_in_fails_alone(name, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.load(name)
    assert {"toy", "broken", "dr-allocation"} <= set(loading.names())
    assert summary(pareto.load("toy", count=3)) == ([1, 1, 1], 5)


def test_explicit_parameters_override_those_stored(tmp_path):
    (tmp_path / "Items.CSV").write_text("weight\n3\n4")
    (tmp_path / "~$items.xlsx").write_text("a lock file")
    (tmp_path / "parameters.toml").write_text("budget = 7")
    assert summary(pareto.load("toy", tmp_path)) == ([3, 4], 7)
    assert summary(pareto.load("toy", data=str(tmp_path), budget=8)) == ([3, 4], 8)


def test_every_kind_of_data(tmp_path):
    sheets = {
        "Items": [["weight"], [3]],
        "bonuses": [["bonus"], [1]],
        "parameters": [["parameter", "value"], ["budget", 7.5]],
    }
    (book := tmp_path / "case.xlsx").write_bytes(workbook(sheets))
    (single := tmp_path / "mine.csv").write_text("weight\n6")
    (published := tmp_path / "published.dat").touch()
    assert summary(pareto.load("toy", book)) == ([4], 7.5)
    with pytest.warns(UserWarning, match="(mine.csv|published.dat) is not used"):
        assert summary(pareto.load("toy", tmp_path)) == ([4], 7.5)
    assert summary(pareto.load("toy", single)) == ([6], 5)
    assert summary(pareto.load("toy", published)) == ([9], 5)
    mixed = {"items": single, "bonuses": pd.DataFrame({"bonus": [2]})}
    assert summary(pareto.load("toy", mixed)) == ([8], 5)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "lacks the table items"),
        ({"items.csv": "weight\n1", "items.tsv": "weight\n2"}, "is in both"),
        ({"items.csv": "weight\n1", "bonusses.csv": "bonus\n2"}, "almost the name"),
        ({"items.csv": "weight\n1", "parameters.toml": "budgte = 1"}, "parameters.toml.*'budget'"),
        ({"items.csv": "weight\n1", "parameters.toml": "count = 3"}, "only affects the default"),
        ({"items.csv": "weight\n1", "format.toml": "decimals = ','"}, "Did you mean 'decimal'"),
    ],
)
def test_nothing_in_a_folder_is_passed_over(tmp_path, files, message):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(pareto.InputError, match=message):
        pareto.load("toy", tmp_path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("extras.csv", "bonus\n2", "If it is the table 'bonuses', save it as bonuses.csv.*empty"),
        ("items (1).csv", "weight\n2", "save it as items.csv, in place of .*items.csv"),
        ("prices.xls", b"\xd0\xcf\x11\xe0", "is not used.*is an .xls workbook"),
        ("bonuses.json", "[2]", "If it is the table 'bonuses'"),
        ("settings.toml", "budget = 1", "put them in parameters.toml"),
        ("parameters.csv", "parameter,value\nbudget,1", "put them in parameters.toml"),
        ("more/bonuses.csv", "bonus\n2", "folder .*more is not read"),
        ("format.toml", "[itmes]\ndecimal = ','", r"\[itmes\] is not used.*: items"),
        ("book.xlsx", workbook({"Extra": [["bonus"], [1]], "Sheet2": []}), "sheet 'Extra' is not"),
        ("bonuses.xlsx", workbook({"bonuses": [["bonus"], [0]], "b": [["x"]]}), "sheet 'b' is not"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_whatever_goes_unused_is_named_once(tmp_path, name, content, message):
    for quiet in ("README.txt", "plot.png", "run.py", "out/front.csv", "out/run.json", name):
        (tmp_path / quiet).parent.mkdir(exist_ok=True)
        (tmp_path / quiet).write_text("x")
    (tmp_path / "items.csv").write_text("weight\n1")
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.warns(UserWarning, match=message) as said:
        assert summary(pareto.load("toy", tmp_path)) == ([1], 5)
    assert len(said) == 1


@pytest.mark.parametrize(
    ("data", "message"),
    [({}, "lacks the table"), ({"itmes": None}, "'items'"), ({"items": [1]}, "not a list")],
)
def test_bad_mappings_are_refused(data, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.load("toy", data)


def test_reload_notices_changed_values_but_not_their_spelling(tmp_path, monkeypatch):
    (file := tmp_path / "items.csv").write_text("weight\n3.5")
    monkeypatch.chdir(tmp_path)
    source = json.loads(json.dumps(pareto.load("toy", ".", budget=6).source))
    assert source["parameters"] == {"budget": 6, "count": 2}
    monkeypatch.chdir("..")
    file.write_text("note;WEIGHT\nx;3,50")
    assert summary(loading.reload(source)) == ([3.5], 6)
    file.write_text("weight\n3.5000001")
    with pytest.raises(pareto.InputError, match="have changed"):
        loading.reload(source)
    with pytest.raises(pareto.InputError, match="made in Python"):
        loading.reload(pareto.load("toy", {"items": file}).source)


def test_a_script_is_loaded_with_its_parameters_and_again(tmp_path):
    script = tmp_path / "model.py"
    script.write_text(
        "import pareto\ndef build(size=1):\n"
        "    return pareto.Problem.from_matrices([[size], [1]], [[1]], row_upper=4)\n"
    )
    source = pareto.load(f"{script}:build", size=3).source
    assert summary(loading.reload(source)) == ([3], 4)
    script.write_text(script.read_text().replace("=4", "=40"))
    with pytest.raises(pareto.InputError, match="have changed"):
        loading.reload(source)
    with pytest.raises(pareto.InputError, match="only a named problem takes data"):
        pareto.load(f"{script}:build", tmp_path)
