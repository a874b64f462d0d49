import datetime as dt
import json
import os
import shutil
from dataclasses import fields, is_dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pareto import Comparison, Front, InputError
from pareto.base.labels import Block
from pareto.io import fronts as module
from pareto.io.fronts import save_front
from tests.made_up_fronts import AWKWARD, front_of, hedging_front, sphere, with_table

LABELS = (
    "007", "", "NA", "é\ud800", 7, 2**70, 1.5, np.inf, True, None, ("a", (1, 2.0)), b"\x00",
    frozenset({1}), Decimal("0.10"), dt.date(2024, 2, 29), dt.time(23, 30),
    dt.datetime(2024, 1, 1, 0, 0, 0, 1), dt.timedelta(minutes=-30), np.datetime64("2024-01", "M"),
    pd.Timestamp("2024-11-03 06:30:00.000000001", tz="UTC").tz_convert("America/Chicago"),
    pd.Timestamp("2024-01-01T00:00+10:00"), pd.Timedelta("1ns"), pd.Period("2024Q1"),
    pd.Interval(0, 1.5, "left"), {"$": "float", 1: 2},
)  # fmt: skip
TIMES = pd.date_range("2024-11-03", periods=4, freq="h", tz="America/Chicago")
TABLES = {
    "dtypes": pd.DataFrame(
        {
            "text": ["007", "NA", None, "=1"],
            "string": pd.array(["a", None, "", "a"], dtype="string"),
            "mixed": [1, "1", (1, 2), None],
            "small": np.array([1, 2, 3, 4], "int8"),
            "single": np.array([0.1, np.nan, np.inf, -0.0], "float32"),
            "nullable": pd.array([1, None, 2**60 + 1, 4], dtype="Int64"),
            "flag": [True, False, True, False],
            "category": pd.Categorical(["b", None, "a", "b"], ["b", "z", "a"], ordered=True),
            "bins": pd.cut([1, 2, 3, 4], 2),
            "zoned": TIMES,
            "naive": pd.to_datetime(["2024-01-01", None, "2024-01-02", "2024-01-03"]),
            "lasting": pd.to_timedelta([1, 2, 3, 4], unit="h"),
            "month": pd.period_range("2024-01", periods=4, freq="M"),
        }
    ),
    "long": pd.DataFrame({"unit": ["a", "b"] * 50, "mw": np.arange(100) / 7}),
    "time index": pd.DataFrame({"mw": range(4)}, index=TIMES.rename("time")),
    "levels": pd.DataFrame(
        [[1, 2.5]],
        index=pd.MultiIndex.from_tuples([("a", 1)], names=["unit", None]),
        columns=pd.MultiIndex.from_tuples([("x", 1), ("x", 2)]),
    ),
    "repeated header": pd.DataFrame([[1, "a"]], columns=[3, 3]),
    "tuples": pd.DataFrame({"line": [("a", "b"), ("b", "c")]}),
    "no rows": pd.DataFrame({"unit": pd.Series(dtype="str"), "mw": pd.Series(dtype=float)}),
    "no columns": pd.DataFrame(index=[3, 4]),
}


def assert_same(loaded, saved):
    if is_dataclass(saved):
        for field in fields(saved):
            assert_same(getattr(loaded, field.name), getattr(saved, field.name))
    elif isinstance(saved, pd.DataFrame):
        pd.testing.assert_frame_equal(loaded, saved, check_exact=True, check_index_type=True)
    elif isinstance(saved, dict):
        assert list(loaded) == list(saved)
        assert_same(list(loaded.values()), list(saved.values()))
    elif isinstance(saved, tuple | list):
        assert type(loaded) is type(saved)
        for pair in zip(loaded, saved, strict=True):
            assert_same(*pair)
    elif isinstance(saved, np.ndarray | float):
        np.testing.assert_array_equal(loaded, saved, strict=True)
    else:
        assert (type(loaded), loaded) == (type(saved), saved)


def round_trip(front, folder):
    return Front.load(save_front(front, folder))


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def saved(tmp_path):
    return save_front(hedging_front(), tmp_path / "front")


@pytest.mark.parametrize(
    "front",
    [
        hedging_front(),
        sphere(40, 4, gap=np.nan),
        front_of([], complete=False, reason="interrupted"),
        front_of([[1, 2]], ("max", "min"), AWKWARD[:2], source={"parameters": {"cap": np.inf}}),
    ],
    ids=["mean-risk", "four objectives", "empty", "awkward"],
)
def test_every_field_comes_back(front, tmp_path):
    assert_same(round_trip(front, tmp_path), front)
    json.loads((tmp_path / "run.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("name", TABLES)
def test_tables_keep_labels_and_dtypes(name, tmp_path):
    assert_same(round_trip(with_table(TABLES[name]), tmp_path), with_table(TABLES[name]))


def test_variables_keep_their_labels(tmp_path):
    front = front_of([[1, 2]])
    block = Block(np.arange(len(LABELS)), {"label": LABELS})
    point = replace(front.points[0], x=np.arange(100.0), variables={"../x": block})
    loaded = round_trip(replace(front, points=(point,)), tmp_path).points[0]
    assert_same(loaded, point)
    assert str(loaded.variables["../x"].coords["label"][19].tz) == "America/Chicago"


def test_loaded_tables_share_equal_columns_but_a_change_to_one_stays_there(tmp_path):
    table = pd.DataFrame({"hour": np.arange(99), "unit": "a", "kind": pd.Categorical(["b"] * 99)})
    points = tuple(replace(point, reported={"t": table}) for point in hedging_front())
    front = Front.load(save_front(replace(hedging_front(), points=points), tmp_path))
    first, second = front[0].tables["t"], front[1].tables["t"]
    assert np.shares_memory(first["hour"].to_numpy(), second["hour"].to_numpy())
    first.loc[0] = [-1, "changed", None]
    pd.testing.assert_frame_equal(second, table)


def test_format_1_always_loads():
    """These files stand for every result that users have saved. Never write them again."""
    comparison = Comparison.load(Path(__file__).parent / "format_1")
    front = comparison["hedging"]
    assert front.values.tolist() == [[100, 200], [102, 150], [112, 130], [125, 125]]
    assert front.gaps.tolist() == [0, 0, 0.004, 0] and front.segments == ((1, 2),)
    assert (front.complete, front.solver, front.seed) == (True, "highs", 7)
    assert front.points[0]["buy"][1, "day"] == 1 / 3 and front.points[0].origins == ((np.inf,),)
    assert front.points[1].outcomes.tolist() == [85, 95, 130, 170]
    assert front.points[1].tables["purchases"]["energy_mwh"].tolist() == [20, 10, 35, 10]
    labelled = comparison["labels & tables"]
    assert (labelled.complete, labelled.reason) == (False, "interrupted")
    assert_same(labelled.points[0].variables["x"].coords["label"], LABELS)
    for name, table in labelled.points[0].tables.items():
        assert_same(table, TABLES[name])
    assert len(labelled.points[0].tables) == 8


def test_the_folder_is_as_documented(tmp_path):
    hedging_front().save(tmp_path)
    record = json.loads((tmp_path / "run.json").read_text())
    names = {"front.csv", "run.json", "front.pdf", "front.png", record["solutions"]}
    assert {path.name for path in tmp_path.iterdir()} == names
    assert (record["format"], record["complete"], record["solves"]) == (1, True, 9)
    assert record["parameters"] == {"confidence": 0.8}
    table = pd.read_csv(tmp_path / "front.csv")
    assert table["cvar"].tolist() == [200, 150, 130, 125]
    assert list(table)[:4] == ["expected_cost", "cvar", "gap", "status"]


def test_names_are_neither_formulas_nor_paths(tmp_path):
    front = replace(
        with_table(TABLES["long"], "../../up"),
        objectives=front_of([], names=("=1+1", "@x")).objectives,
    )
    save_front(front, tmp_path / "a" / "b")
    assert (tmp_path / "a/b/front.csv").read_text().startswith("'=1+1,'@x,")
    assert {path.parent for path in snapshot(tmp_path)} == {tmp_path / "a" / "b"}


def test_saving_again_replaces_only_the_earlier_result(saved):
    for name in ("notes.txt", "solutions-mine.npz", "front.pdf"):
        (saved / name).write_text("earlier")
    assert len(round_trip(front_of([[1, 2]]), saved)) == 1
    assert (saved / "notes.txt").exists() and (saved / "solutions-mine.npz").exists()
    assert not (saved / "front.pdf").exists()
    assert len(list(saved.iterdir())) == 5


def test_another_programs_file_is_not_written_over(tmp_path):
    (tmp_path / "run.json").write_text('{"mine": 1}')
    with pytest.raises(InputError, match="not written by pareto"):
        hedging_front().save(tmp_path)
    assert list(snapshot(tmp_path).values()) == [b'{"mine": 1}']


def test_a_full_disk_changes_nothing(saved, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = snapshot(saved)
    monkeypatch.setattr(module, "write_record", full)
    with pytest.raises(OSError, match="No space"):
        front_of([[1, 2]]).save(saved)
    assert snapshot(saved) == before


@pytest.mark.parametrize("moves", range(3))
def test_a_save_stopped_between_files_leaves_the_earlier_front(saved, monkeypatch, moves):
    allowed, move = iter(range(moves)), os.replace

    def stopping(*paths):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        move(*paths)

    monkeypatch.setattr(Path, "replace", stopping)
    with pytest.raises(KeyboardInterrupt):
        front_of([[1, 2]]).save(saved)
    assert_same(Front.load(saved), hedging_front())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format 2.*upgrade"),
        ({"format": "1"}, "damaged.*'1'"),
        ({"complete": "no"}, "damaged.*complete"),
        ({"solutions": "../solutions.npz"}, "damaged.*solutions"),
        ({"objectives": [{"name": "a", "sense": "min", "label": ""}]}, "do not match"),
    ],
)
def test_a_changed_record_is_refused(saved, change, message):
    record = json.loads((saved / "run.json").read_text())
    (saved / "run.json").write_text(json.dumps(record | change))
    with pytest.raises(InputError, match=message):
        Front.load(saved)


@pytest.mark.parametrize("pattern", ["run.json", "*.npz"])
def test_damage_gives_a_result_or_an_error_that_names_the_folder(saved, pattern):
    path = next(saved.glob(pattern))
    whole, random = path.read_bytes(), np.random.default_rng(0)
    for content in (b"", whole[:-20], b"[]", b"[" * 100_000):
        path.write_bytes(content)
        with pytest.raises(InputError, match=f"{path.name} is damaged"):
            Front.load(saved)
    for place in random.integers(len(whole), size=40):
        path.write_bytes(whole[:place] + random.bytes(1) + whole[place + 1 :])
        try:
            # The objectives' labels are run.json's own, and no digest covers that file.
            loaded = replace(Front.load(saved), objectives=hedging_front().objectives)
            assert_same(loaded.points, hedging_front().points)
        except InputError as error:
            assert str(saved) in str(error)
    path.unlink()
    with pytest.raises(InputError, match=path.name):
        Front.load(saved)


def test_the_wrong_folder_points_to_the_right_one(saved):
    with pytest.raises(InputError, match="these folders in it do: front"):
        Front.load(saved.parent)
    shutil.rmtree(saved)
    with pytest.raises(InputError, match="not a folder"):
        Front.load(saved)


def test_solutions_beyond_the_size_limit_are_refused(saved, monkeypatch):
    monkeypatch.setattr(module, "_LARGEST", 100)
    with pytest.raises(InputError, match="unpack to over"):
        Front.load(saved)
