"""`pareto plot` and `choose`."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from pareto import Comparison
from pareto.cli import run
from pareto.io.fronts import save_front
from tests.batch.knapsack import TARGET
from tests.made_up_fronts import front_of, hedging_front, sphere


@pytest.fixture
def pareto(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save_front(hedging_front(), "hedging")
    short = front_of([[7, 8]], complete=False, reason="interrupted")
    Comparison.of({"whole": front_of([[1, 2]]), "short": short}).save("both", figure=False)

    def command(line):
        code = run(line.split())
        output = capsys.readouterr()
        return code, " ".join((output.out + output.err).split())

    return command


@pytest.mark.parametrize(
    ("rest", "point"),
    [
        ("", 1),
        ("--rule fuzzy", 1),
        ("--limit 140", 2),
        ("--limit cvar=125", 3),
        ("--weights 1,0", 0),
        ("--weights cvar=1", 3),
    ],
)
def test_choose_prints_the_decisions_and_the_prices(pareto, rest, point):
    code, output = pareto(f"choose hedging {rest}")
    assert code == 0 and output.startswith(f"Point {point} ")
    assert f"1 contract {10 * point}" in output
    assert "2 50 0.04" in output and "13 5 2.60" in output


def test_choose_saves_whole_tables(pareto):
    assert "3 more rows" in pareto("choose hedging --limit 140 --rows 1 --out o")[1]
    assert pd.read_csv("o/choice-purchases.csv")["energy_mwh"].tolist() == [10, 20, 25, 20]
    assert pd.read_csv("o/choice.csv").loc[0, "cvar"] == 130
    assert pd.read_csv("o/steps.csv")["price"].tolist() == pytest.approx([0.04, 0.5, 2.6])


def test_choose_from_a_comparison_warns_of_a_short_front(pareto):
    assert "INCOMPLETE: interrupted" in pareto("choose both --method short")[1]


def test_the_later_of_two_results_in_a_folder_is_used(pareto):
    save_front(hedging_front(), "both")
    os.utime("both/comparison.json", (0, 0))
    assert "purchases" in pareto("choose both")[1]


def test_plot_draws_what_the_result_holds(pareto, tmp_path):
    assert (
        pareto("plot hedging --format svg --columns 2 --chosen knee --schedule purchases")[0] == 0
    )
    names = {path.name for path in tmp_path.glob("hedging/*.svg")}
    assert names == {"front.svg", "distribution.svg", "schedule.svg"}
    assert 'width="515.52pt"' in (tmp_path / "hedging/schedule.svg").read_text()


def test_plot_overlays_several_results_of_three_objectives(pareto, tmp_path):
    for name in ("first", "second"):
        save_front(sphere(4), name)
    assert pareto("plot first second --out o --format pdf")[0] == 0
    names = {path.name for path in tmp_path.glob("o/*")}
    assert names == {"comparison.pdf", "parallel.pdf", "metrics.tex", "report.html"}
    assert '"name":"second"' in (tmp_path / "o/report.html").read_text()


def test_plot_names_objectives_units_and_axes(pareto, tmp_path, monkeypatch):
    pages = {}
    monkeypatch.setattr(
        "pareto.plots.save_figure", lambda page, path, _: pages.update({path.name: page}) or []
    )
    names = "--label cvar=Tail --unit expected_cost=£ --xlabel Across --schedule-ylabel Bought"
    assert pareto(f"plot hedging {names} --schedule purchases --chosen 1")[0] == 0
    ax, schedule = pages["front"].axes[0], pages["schedule"].axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Across", r"Tail (\$)")
    assert schedule.get_ylabel() == "Bought" and "(chosen)" in schedule.lines[1].get_label()
    assert "Expected cost (£)" in (tmp_path / "hedging/front.tex").read_text()


def test_front_and_compare_save_their_labels_and_tables(pareto, tmp_path, monkeypatch):
    monkeypatch.setattr("pareto.plots.fronts.save_front_figure", lambda *_: None)
    monkeypatch.setattr("pareto.batch.comparison.save_comparison_figures", lambda *_: None)
    rest = f"{TARGET} --points 2 --solver highs --label joy=Delight --unit value=£"
    assert pareto(f"front {rest} --out f")[0] == 0
    assert pareto(f"compare {rest} --methods augmecon --out c")[0] == 0
    for table in ("f/front.tex", "c/augmecon/front.tex"):
        assert "Point & Value (£) & Delight" in (tmp_path / table).read_text()
    assert "AUGMECON & 2 &" in (tmp_path / "c/metrics.tex").read_text()
    code, output = pareto(f"front {TARGET} --unit risk=% --out bad")
    assert code == 2 and "Unknown objective 'risk'" in output and not (tmp_path / "bad").exists()


def test_a_table_goes_with_its_result_but_the_users_own_file_stays(pareto, tmp_path):
    table = tmp_path / "hedging/front.tex"
    assert pareto("plot hedging --format svg")[0] == 0 and table.exists()
    save_front(front_of([[1, 2]]), "hedging")
    assert not table.exists()
    table.write_text("mine")
    with pytest.warns(UserWarning, match="not written by pareto"):
        pareto("plot hedging --format svg")
    assert table.read_text() == "mine"


def test_the_report_has_a_saved_validation_only_if_it_is_of_this_front(pareto, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "io/release_0_1/microgrid", "grid")
    assert pareto("plot grid --format svg --out o")[0] == 0
    assert "6 fresh scenarios" in (tmp_path / "o/report.html").read_text()
    shutil.copytree("grid/validation", "hedging/validation")
    with pytest.warns(UserWarning, match="belongs to another front"):
        assert pareto("plot hedging --format svg")[0] == 0
    assert "fresh scenarios" not in (tmp_path / "hedging/report.html").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("choose nowhere", "not a folder"),
        ("choose hedging --limit 1", "Loosen the limit"),
        ("choose hedging --limit low", "must be a number"),
        ("choose hedging --weights a,b", "such as 0.7,0.3"),
        ("choose both --method shrt", "Did you mean 'short'"),
        ("plot hedging --format jpg", "Unknown format 'jpg'"),
        ("plot hedging --columns 3", "1 or 2"),
        ("plot hedging --chosen best", "knee or fuzzy"),
        ("plot hedging --by source", "--schedule"),
        ("plot hedging --label cost=Cost", "Unknown objective 'cost'"),
        ("plot hedging both", "--out"),
        ("plot hedging both --out o", "same objectives"),
        ("list dr-alocation", "Did you mean 'dr-allocation'"),
    ],
)
def test_bad_input(pareto, line, message):
    code, output = pareto(line)
    assert code == 2 and message in output
