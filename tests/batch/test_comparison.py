import json

import numpy as np
import pandas as pd
import pytest

from pareto import Comparison, Front, InputError
from pareto.io import fronts
from tests.made_up_fronts import AWKWARD, front_of

FRONTS = {"augmecon": front_of([[1, 4], [3, 2]]), "nsga2": front_of([[2, 5]], gap=np.nan)}


def test_it_saves_and_loads_with_its_scale(tmp_path):
    comparison = Comparison.of(FRONTS, "nsga2")
    loaded = Comparison.load(comparison.save(tmp_path, figure=False))
    pd.testing.assert_frame_equal(loaded.metrics, comparison.metrics)
    assert loaded.baseline == "nsga2" and loaded.to_frame().loc[("nsga2", 0), "risk"] == 5
    assert Front.load(tmp_path / "augmecon").values.tolist() == [[1, 4], [3, 2]]
    assert pd.read_csv(tmp_path / "metrics.csv")["front"].tolist() == list(FRONTS)
    record = json.loads((tmp_path / "comparison.json").read_text())
    assert (record["ideal"], record["nadir"]) == ([1, 2], [3, 4])
    assert record["reference"] == pytest.approx([3.2, 4.2])


def test_names_stay_text(tmp_path):
    names = [*AWKWARD, "A", "a", "..", "CON", "metrics.csv", "x" * 300]
    folder = tmp_path / "inside"
    Comparison.of({n: front_of([[i, -i]]) for i, n in enumerate(names)}).save(folder, figure=False)
    loaded = Comparison.load(folder)
    assert [loaded[name].values[0, 0] for name in names] == list(range(len(names)))
    assert list(tmp_path.iterdir()) == [folder]
    assert len({path.parent.name.lower() for path in folder.glob("*/run.json")}) == len(names)
    assert "\n'=1+1," in (folder / "metrics.csv").read_text()


def test_a_failure_in_the_last_front_replaces_none(tmp_path, monkeypatch):
    Comparison.of(FRONTS).save(tmp_path, figure=False)
    write = fronts.write_record

    def failing(path, record):
        if "nsga2" in path.parts:
            raise OSError(28, "No space left on device")
        write(path, record)

    monkeypatch.setattr(fronts, "write_record", failing)
    with pytest.raises(OSError, match="No space"):
        Comparison.of(dict.fromkeys(FRONTS, front_of([[9, 9]]))).save(tmp_path, figure=False)
    assert Comparison.load(tmp_path)["augmecon"].values.tolist() == [[1, 4], [3, 2]]


def test_a_record_cannot_point_outside_its_folder(tmp_path):
    path = Comparison.of(FRONTS).save(tmp_path, figure=False) / "comparison.json"
    path.write_text(path.read_text().replace('"folder": "nsga2"', '"folder": "../nsga2"'))
    with pytest.raises(InputError, match="damaged"):
        Comparison.load(tmp_path)


def test_the_table_fits_a_terminal_however_many_fronts():
    text = str(Comparison.of({f"case number {i}": front_of([[i, -i]]) for i in range(9)}))
    assert max(map(len, text.splitlines())) <= 80 and text.count("hypervolume") > 1


def test_pairwise_columns_can_be_left_out():
    comparison = Comparison.of(FRONTS, pairwise=False)
    assert "dominated" not in str(comparison) + "".join(comparison.metrics)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({},), "at least one"),
        (({"a": [[1, 2]]},), "'a' is not"),
        ((FRONTS, "nsga"), "Did you mean 'nsga2'"),
        ((FRONTS | {"other": front_of([], ("max", "min"))},), "max cost.*same objectives"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        Comparison.of(*arguments)
