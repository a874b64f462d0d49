"""The quick study, and the paper's findings on its small case."""

import pandas as pd
import pytest

from studies.paterakis import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("paterakis")
    main(["--out", str(out), "--quick"])
    return out


@pytest.fixture(scope="module")
def found(folder):
    table = pd.read_csv(folder / "findings.csv")
    return {name: rows.set_index("case")["value"] for name, rows in table.groupby("finding")}


def test_every_figure_and_table_is_written(folder):
    assert {path.stem for path in folder.glob("*.pdf")} == {f"fig{n}" for n in range(3, 12)}
    assert {path.stem for path in folder.glob("*.tex")} == {"centroids", "findings", "table5"}
    sizes = pd.read_csv(folder / "table5.csv", index_col="quantity")
    assert sizes.loc["integer"].tolist() == [4 * 4, 4 * 4 + 2 * 4 * 5]


def test_augmecon_gives_a_point_for_each_limit_and_the_weighted_sum_repeats_itself(found):
    points = found["distinct points"]
    assert points["asked for"] == points["AUGMECON"] > points["weighted sum"]


@pytest.mark.parametrize("objective", ["expected_cost", "cvar"])
@pytest.mark.parametrize("series", ["recovery rate", "prices", "participation"])
def test_freer_or_cheaper_demand_response_moves_the_front_inwards(found, series, objective):
    centroids = found[f"{series}: mean {objective}"]
    assert centroids.index[0] == "No providers"
    assert (centroids.diff().dropna() < 0).tolist() == [True, True]


def test_aversion_to_risk_spills_more_wind(found):
    assert (found["spillage at least CVaR"] > found["spillage at least cost"] + 1).all()
