import numpy as np
import pytest

import pareto
from pareto.errors import InputError
from tests.batch.knapsack import TARGET, build, sweep


def problem(**keys):
    return {"problems": [{"problem": TARGET, **keys}]}


def method(**keys):
    return {"problems": [TARGET], "methods": [{"method": "nsga2", **keys}]}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({}, "problems is missing"),
        ({"problems": []}, "problems: List should have at least 1"),
        ({"problems": "retailer"}, "write a list"),
        ({"problems": [3]}, r"problems \(entry 1\).problem = 3"),
        ({"problems": ["retailor"]}, "Did you mean 'retailer'"),
        ({"problems": ["absent.mps"]}, "absent.mps' does not exist"),
        ({"problems": [TARGET, TARGET]}, "its own `name`"),
        (sweep(70, sedes=[1]), "Did you mean 'seeds'"),
        (sweep(70, seeds=5), "seeds = 5: write a list"),
        (sweep(70, seeds=[1, 1]), "1 is listed twice"),
        (sweep(70, seeds=[True]), r"seeds \(entry 1\)"),
        (sweep(70, seeds=[-1]), r"seeds \(entry 1\) = -1"),
        (sweep(70, methods=["augmekon"]), "Did you mean 'augmecon'"),
        (sweep(70, methods=["augmecon", "weighted-sum"]), "weighted-sum cannot find all points"),
        (sweep(70, time_limit=0), "time_limit must be a positive"),
        (sweep(70, tolerance=5), "for 1% write 0.01"),
        (sweep(70, solver="cplex"), "Unknown solver 'cplex'"),
        (sweep(70, baseline="nsga2"), "baseline of pack: no case has method=nsga2"),
        (sweep(70, baseline={"capasity": 70}), "Did you mean 'capacity'"),
        (sweep(), "sweep.capacity: List should have at least 1"),
        (problem(sweep={"capacity": 70}), "sweep.capacity = 70: write a list"),
        (problem(sweep={"capacity": [70]}, parameters={"capacity": 60}), "both fixed and swept"),
        (problem(sweep={"data": ["a", "b"]}), "data is not a parameter"),
        (problem(data=3), "give the path"),
        (problem(options={"nsga": {"population": 8}}), "Unknown method"),
        (problem(parameters={"volume": 3}), "volume"),
        (problem(problem=build(), parameters={"capacity": 3}), "takes no parameters"),
        (method(options={"populaton": 8}), "Did you mean 'population'"),
        (method(options={"jobs": 8}), "Unknown nsga2 option 'jobs'"),
        (method(sweep={"population": [8, 1]}), "population=1"),
        (method(sweep={"time_limit": [1, 9]}), "differ only in time_limit"),
        (42, "not a int"),
    ],
)
def test_bad_studies_are_refused_before_anything_is_written(study, message, tmp_path):
    with pytest.raises(InputError, match=message):
        pareto.study(study, tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_fault_in_the_last_case_is_found_before_the_first_solve(tmp_path, solved):
    blend = pareto.Problem.from_matrices([[1, 0], [0, 1]], [[1, 1]], 1)
    study = sweep(70)
    study["problems"].append({"problem": blend, "name": "blend"})
    with pytest.raises(InputError, match="blend, augmecon: points='all' needs"):
        pareto.study(study, tmp_path)
    assert not solved


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (problem(sweep={name: list(range(1000)) for name in "abc"}), "1,000,000,000 cases"),
        (problem(sweep={"a": range(10**9)}), "at most 100,000 cases"),
        (sweep(70, seeds=range(10**9)), "at most 100,000 cases"),
    ],
)
def test_a_billion_cases_are_refused_without_being_listed(study, message, tmp_path):
    with pytest.raises(InputError, match=message):
        pareto.study(study, tmp_path)


def test_only_random_methods_are_repeated_for_each_seed(tmp_path):
    study = {
        "problems": [{"problem": TARGET, "sweep": {"capacity": np.array([60, 70])}}],
        "methods": ["augmecon", {"method": "nsga2", "sweep": {"population": [8]}}],
        "seeds": np.arange(2),
    }
    cases = pareto.study(study, tmp_path / "out", dry_run=True).cases
    assert list(cases["label"]) == [
        label.format(capacity)
        for capacity in (60, 70)
        for label in (
            "augmecon, capacity={}",
            "nsga2, population=8, capacity={}, seed 0",
            "nsga2, population=8, capacity={}, seed 1",
        )
    ]
    assert set(cases["state"]) == {"pending"}
    assert not list(tmp_path.iterdir())
