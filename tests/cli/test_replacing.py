"""What a result folder holds after its result is saved again, and how warnings read."""

import sys
import warnings
from dataclasses import replace

import pytest

from pareto import Comparison, Front, cli, plots
from pareto.io.fronts import save_front
from pareto.runtime.run import INTERRUPTED
from tests.made_up_fronts import front_of, hedging_front


def save(result, folder):
    if isinstance(result, Comparison):
        return result.save(folder, figure=False)
    return save_front(result, folder)


@pytest.mark.parametrize("result", [front_of([[1, 2]]), Comparison.of({"a": front_of([[1, 2]])})])
def test_what_was_drawn_from_the_earlier_result_goes(result, tmp_path):
    save(result, tmp_path)
    kept = {*tmp_path.iterdir(), tmp_path / "parallel.pdf"}
    (tmp_path / "parallel.pdf").write_text("the user's own")
    plots.write_report(result, tmp_path / "report.html")
    page, ax = plots.figure()
    ax.set_axis_off()
    plots.save_figure(page, tmp_path / "schedule", ("pdf", "svg", "png"))
    save(result, tmp_path)
    assert set(tmp_path.iterdir()) == kept


def test_a_validation_of_another_front_is_kept_and_pointed_out(tmp_path):
    save(front_of([[1, 2]]), tmp_path)
    record = tmp_path / "validation/validation.json"
    record.parent.mkdir()
    record.write_text("{}")
    with warnings.catch_warnings(action="error"):
        save(front_of([[1, 2]]), tmp_path)
    with pytest.warns(UserWarning, match="describes an earlier front"):
        save(front_of([[3, 4]]), tmp_path)
    assert record.exists()


@pytest.mark.parametrize(("count", "said"), [(1, "the points and their"), (0, "no points")])
def test_ctrl_c_saves_the_points_without_waiting_for_figures(
    count, said, tmp_path, monkeypatch, capsys
):
    found = front_of([[1, 2]])
    stopped = replace(found, points=found.points[:count], complete=False, reason=INTERRUPTED)
    monkeypatch.setattr("pareto.cli.options.load_problem", lambda *_: None)
    monkeypatch.setattr("pareto.methods.Request.folder", lambda *_: tmp_path / "checkpoint")
    monkeypatch.setattr("pareto.methods.Request.run", lambda *_: stopped)
    assert cli.run(["front", "model.py", "--out", str(tmp_path)]) == 3
    assert Front.load(tmp_path).values.tolist() == [[1, 2]] * count
    assert {path.suffix for path in tmp_path.iterdir()} == {".csv", ".json", ".npz"}
    assert f": {said}" in " ".join("".join(capsys.readouterr()).split())


def test_a_comparison_says_that_segments_are_not_scored():
    assert "1 straight segment between its points" in " ".join(
        Comparison.of({"a": hedging_front()}).notes()
    )
    assert "segment" not in str(Comparison.of({"a": front_of([[1, 2], [2, 1]])}))


def test_a_warning_is_one_plain_line(monkeypatch):
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)
    monkeypatch.setattr("pareto.runtime.run.busy", lambda: False)
    monkeypatch.setattr(sys, "argv", ["pareto"])
    with pytest.raises(SystemExit):
        cli.main()
    text = warnings.formatwarning("a.csv is odd.", UserWarning, __file__, 1)
    assert text == "Warning: a.csv is odd.\n"
