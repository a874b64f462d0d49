import json

import numpy as np
import pytest

import pareto
from pareto.batch.folder import occupy
from pareto.errors import InputError
from pareto.runtime.checkpoint import Checkpoint
from pareto.runtime.run import Run
from tests.batch.knapsack import sweep

pytestmark = pytest.mark.usefixtures("plain")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_second_run_is_turned_away_until_the_first_ends(tmp_path):
    with occupy(tmp_path):
        before = contents(tmp_path)
        with pytest.raises(InputError, match="Another run is using"):
            pareto.study(sweep(30), tmp_path)
        assert contents(tmp_path) == before
    assert pareto.study(sweep(30), tmp_path).complete


def test_other_files_are_left_alone(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    pareto.study(sweep(30), tmp_path)
    (tmp_path / "figures").mkdir(exist_ok=True)
    (tmp_path / "figures" / "mine.pdf").write_text("mine")
    pareto.study(sweep(20), tmp_path)
    assert (tmp_path / "thesis.tex").read_text() == "years of work"
    assert (tmp_path / "figures" / "mine.pdf").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("points.csv", "mine", "would overwrite its points.csv"),
        ("fronts", "mine", "would overwrite its fronts"),
        (".work", "mine", "would overwrite its .work"),
        ("study.json", "mine", "was not written by a study"),
        ("study.json", "[1]", "was not written by a study"),
        ("study.json", json.dumps({"kind": "study", "format": 2}), "has format 2"),
    ],
)
def test_a_file_in_the_way_is_refused_and_kept(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        pareto.study(sweep(30), tmp_path)
    assert contents(tmp_path) == {tmp_path / name: text.encode()}


def test_no_path_is_made_from_a_name(tmp_path):
    study = sweep(30, methods=[{"method": "augmecon", "name": "../../escape"}])
    study["problems"][0]["name"] = "=../../escape"
    pareto.study(study, tmp_path / "a" / "b")
    assert not [path for path in tmp_path.rglob("*") if "escape" in path.name]
    assert ",=" not in (tmp_path / "a" / "b" / "points.csv").read_text()


def test_a_damaged_checkpoint_entry_is_dropped_never_misread(tmp_path):
    checkpoint, values = Checkpoint(tmp_path, Run("highs")), np.arange(40.0)
    for name in ("whole", "cut", "flipped"):
        checkpoint.keep(name, **{name: values})
    (cut,), (flipped,) = tmp_path.glob("cut*"), tmp_path.glob("flipped*")
    content = cut.read_bytes()
    for place in range(len(content)):
        cut.write_bytes(content[:place])
        flipped.write_bytes(content[:place] + bytes([content[place] ^ 85]) + content[place + 1 :])
        (entry,) = checkpoint.entries()
        np.testing.assert_array_equal(entry["whole"], values)
