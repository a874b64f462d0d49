"""SMPS files, against a newsvendor worked out by enumeration and against published optima."""

import csv
import gzip
import itertools
import random

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import pareto
from pareto import InputError, Problem
from pareto.cli import run
from pareto.modelling.smps.parts import find_parts
from tests.modelling.test_files import mutated

CORE = """\
NAME vendor
ROWS
 N cost
 L budget
 G demand
COLUMNS
 m 'MARKER' 'INTORG'
 ahead cost 4 budget 1
 ahead demand 1
 m 'MARKER' 'INTEND'
 spot cost 6 demand 1
 short cost 50 demand 1
RHS           RIGHT
 RIGHT budget 20 demand 7
 RIGHT budget 20
BOUNDS
 UP b ahead 30
ENDATA
"""
TIME = "TIME other\nPERIODS\tLP\n ahead budget ONE\n spot demand TWO\nENDATA"
EXPLICIT = """\
TIME
PERIODS EXPLICIT
 ONE
 TWO
ROWS
 budget ONE
 demand TWO
COLUMNS
 short TWO
 ahead ONE
 spot TWO
ENDATA
"""
INDEP = """\
STOCH
INDEP DISCRETE
 RHS demand .500000E+01 TWO 0.7
 spot cost 3 0.5
 RHS demand 12 TWO 0.3
 spot cost 9 0.5
 ahead demand 1 TWO 0.75
 ahead demand 0.5 TWO 0.25
ENDATA
"""
BLOCKS = """\
STOCH
BLOCKS DISCRETE
 BL market TWO 0.35
  right demand 5
  spot cost 3
 BL market TWO 0.35
  spot cost 9
 BL market TWO 0.15
  right demand 12
 BL market TWO 0.15
  right demand 12
  spot cost 9 demand 1
INDEP DISCRETE MULTIPLY
 ahead demand 1 TWO 0.75
 ahead demand 0.5 TWO 0.25
ENDATA
"""
SCENARIOS = """\
STOCH
SCENARIOS DISCRETE ADD
 SC a 'ROOT' 0.2625 ONE
  RHS demand -2
  spot cost -3
 SC b a 0.0875 TWO
  ahead demand -0.5
 SC c a 0.2625 TWO
  spot cost 3
 SC d c 0.0875 TWO
  ahead demand -0.5
 SC e ROOT 0.1125 TWO
  RHS demand 5
  spot cost -3
 SC f e 0.0375 TWO
  ahead demand -0.5
 SC g e 0.1125 TWO
  spot cost 3
 SC h g 0.0375 TWO
  ahead demand -0.5
ENDATA
"""
CASES = [
    (demand, price, delivered, p * q * r)
    for (demand, p), (price, q), (delivered, r) in itertools.product(
        [(5, 0.7), (12, 0.3)], [(3, 0.5), (9, 0.5)], [(1, 0.75), (0.5, 0.25)]
    )
]


def costs(ahead):
    return np.array([4 * ahead + price * max(d - share * ahead, 0) for d, price, share, _ in CASES])


def mean(ahead):
    return costs(ahead) @ [case[3] for case in CASES]


@pytest.fixture
def write(tmp_path):
    def write(stoch=INDEP, core=CORE, time=TIME):
        for name, content in (("v.cor", core), ("v.tim", time), ("v-8.sto", stoch)):
            (tmp_path / name).write_bytes(content.encode())
        return tmp_path

    return write


def least(problem):
    rows = LinearConstraint(problem.A, problem.row_lower, problem.row_upper)
    bounds = Bounds(problem.lower, problem.upper)
    found = milp(problem.costs[0], constraints=rows, bounds=bounds, integrality=problem.integer)
    return found.fun + problem.offsets[0]


@pytest.mark.parametrize(
    ("stoch", "time"), [(INDEP, TIME), (BLOCKS, EXPLICIT), (SCENARIOS, TIME)], ids=range(3)
)
def test_each_kind_of_section_gives_the_enumerated_program(write, stoch, time):
    problem = Problem.read(write(stoch.replace("\n", "\r"), time=time), pareto.WorstCase())
    assert problem.stages.probabilities == pytest.approx([case[3] for case in CASES])
    assert problem.stages.of_column[:5].tolist() == [-1, 0, 0, 1, 1]
    cheapest, safest = pareto.solve(problem, points=2, jobs=1)
    assert cheapest.values[0] == pytest.approx(min(map(mean, range(21))))
    assert safest.values[1] == pytest.approx(min(costs(ahead).max() for ahead in range(21)))
    assert cheapest.outcomes == pytest.approx(costs(cheapest["ahead"]))
    assert tuple(cheapest["spot"].index) == problem.stages.labels


def test_random_bounds_ranges_constants_and_entries_absent_from_the_core(write):
    stoch = """STOCH\nSCENARIOS\n SC a ROOT 0.333 TWO\n UP b spot 2\n RHS cost -8 budget 3
 SC b a 0.333 TWO\n RANGES demand 1\n SC c a 0.333 TWO\n FX b spot 9\n short demand 2\nENDATA"""
    problem = Problem.read(write(stoch, CORE.replace("50 demand 1", "50")))
    assert problem.upper[[1, 3, 5]].tolist() == [2, 2, 9]
    assert problem.lower[[1, 3, 5]].tolist() == [0, 0, 9]
    assert problem.row_upper[:4].tolist() == [3, np.inf, 8, np.inf]
    assert problem.stages.offsets.tolist() == [8, 8, 8]
    assert problem.A.toarray()[1:4, [2, 4, 6]].tolist() == [[0, 0, 0], [0, 0, 0], [0, 0, 2]]


def test_a_maximised_core_is_a_profit(write):
    core = CORE.replace("ROWS", "OBJSENSE MAX\nROWS").replace("cost ", "cost -")
    problem = Problem.read(write(INDEP.replace("cost ", "cost -"), core))
    assert problem.names == ("expected_profit", "cvar")
    assert pareto.optimise(problem).value == pytest.approx(-min(map(mean, range(21))))


def test_every_way_to_name_the_files(write):
    folder = write()
    digest = Problem.read(folder).source["digest"]
    (folder / "list.smps").write_text("v.cor\nv-8.sto\nv.tim\n")
    (folder / "whole.smps.gz").write_bytes(gzip.compress(f"{CORE}{TIME}\n{INDEP}".encode()))
    for name in ("v.cor", "v-8.sto", "list.smps", "whole.smps.gz"):
        assert Problem.read(folder / name).source["digest"] == digest
    (folder / "v-9.sto").write_text(SCENARIOS)
    assert Problem.read(folder / "v-9.sto").stages.labels[0] == "a"
    with pytest.raises(InputError, match="several stoch files"):
        Problem.read(folder / "v.cor")
    (folder / "w.cor").write_text(CORE)
    (folder / "w.sto").write_text(INDEP)
    with pytest.raises(InputError, match=r"no time file named like w\.cor"):
        Problem.read(folder / "w.cor")


@pytest.mark.parametrize(
    ("names", "given", "wanted"),
    [
        ("f.cor f2.tim f3.tim f2_6.sto f3_6.sto", "f3_6.sto", "f.cor f3.tim f3_6.sto"),
        ("f.cor f2.tim f3.tim f2_6.sto f3_6.sto", "f2.tim", "f.cor f2.tim f2_6.sto"),
        ("f.cor f.tim f-1.tim f-10.tim f-10-a.sto", "f.cor", "f.cor f-10.tim f-10-a.sto"),
        ("f.cor f.tim f-1.tim f-10-a.sto", "", "f.cor f.tim f-10-a.sto"),
        ("A1.cor A12.cor A1.tim A12.tim a12_6.sto", "a12_6.sto", "A12.cor A12.tim a12_6.sto"),
        ("A1.cor A12.cor A1.tim A12.tim A1_6.sto A12_6.sto", "A1.cor", "A1.cor A1.tim A1_6.sto"),
        ("c.cor c.tim c.sto.8 c.sto.16", "c.sto.16", "c.cor c.tim c.sto.16"),
        ("y3.cor y3.tim y3.sce y4.cor y4.tim y4.sce", "y4.cor", "y4.cor y4.tim y4.sce"),
        ("c.mps c.time c.stoch c.stoch.bak", "", "c.mps c.time c.stoch"),
        ("S.cor S.tim S3.sto.gz S10.sto.gz", "S10.sto.gz", "S.cor S.tim S10.sto.gz"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_public_sets_ways_to_share_a_core_or_time_file(tmp_path, names, given, wanted):
    for name in names.split():
        (tmp_path / name).touch()
    assert [file.name for file in find_parts(tmp_path / given)] == wanted.split()


def test_a_time_file_in_doubt_is_named(tmp_path):
    for name in ("f.cor", "f2.tim", "f2_6.sto", "f4_6.sto"):
        (tmp_path / name).touch()
    with pytest.warns(UserWarning, match=r"f2\.tim .* named like f2_6\.sto"):
        find_parts(tmp_path / "f4_6.sto")
    (tmp_path / "f3.tim").touch()
    with pytest.raises(InputError, match=r"several time files .*Give a \.smps file"):
        find_parts(tmp_path / "f4_6.sto")


@pytest.mark.filterwarnings("ignore:The cost is the N row", "ignore:GLPK leaves")
@pytest.mark.parametrize(
    ("edits", "optimum"),
    [
        ({"RIGHT budget 20\n": "RIGHT cost 100\n"}, 28 - 100),
        ({"NAME": "* Format: Free MPS\nNAME", "RIGHT budget 20\n": "RIGHT cost 100\n"}, 28 + 100),
        (
            {"ROWS": "OBJNAME\n cost\nROWS\n N hours", "ahead demand 1": "ahead demand 1 hours 9"},
            28,
        ),
        ({"ROWS": "OBJNAME cost\nROWS\n N hours", "spot cost 6 demand 1": "spot cost 6 $ no"}, 28),
        ({"NAME": "*SENSE:Maximize\nNAME", "cost ": "cost -"}, -28),
        ({" N cost": " N cost 0 -1 0 0", "cost 4": "cost -4", "t 6": "t -6", "t 50": "t -50"}, -28),
        ({" G demand": "LAZYCONS\n G demand", "BOUNDS": "RANGES\n r budget 10\nBOUNDS"}, 40),
    ],
)
def test_a_core_means_what_it_means_as_an_mps_file(write, edits, optimum):
    core = CORE
    for old, new in edits.items():
        core = core.replace(old, new)
    folder = write("STOCH\nINDEP DISCRETE\n RHS demand 7 TWO 1 $ as in the core\nENDATA", core)
    (folder / "alone.mps").write_text(core)
    for name in ("alone.mps", "v.cor"):
        assert pareto.optimise(Problem.read(folder / name)).value == pytest.approx(optimum)


def test_samples_follow_the_distribution(write):
    stoch = "STOCH\nINDEP NORMAL\n RHS demand 10 4\nINDEP UNIFORM ADD\n spot cost -1 TWO 3\n"
    folder = write(stoch + "INDEP DISCRETE\n RHS cost 0 0.9\n RHS cost -1 0.1\nENDATA")
    with pytest.raises(InputError, match=r"continuous distribution.*scenarios="):
        Problem.read(folder)
    problem = Problem.read(folder, scenarios=4000, seed=1)
    demands = problem.row_lower[1:4001]
    prices = problem.stages.outcomes[np.arange(4000), problem.variables["spot"].positions]
    found = [demands.mean(), demands.std(), prices.min(), prices.max()]
    assert found == pytest.approx([10, 2, 5, 9], abs=0.1)
    assert problem.stages.offsets.mean() == pytest.approx(0.1, abs=0.02)
    assert Problem.read(folder, scenarios=4000, seed=1).source == problem.source
    assert not np.isin(problem.resample(4000, 1).row_lower[1:4001], demands).any()


def test_a_saved_front_of_a_sample_validates(write, tmp_path, monkeypatch):
    monkeypatch.chdir(write().parent)
    sets = ["--set", "scenarios=30", "--set", "seed=2", "--set", "confidence=0.8"]
    out = ["--points", "2", "--jobs", "1", "--out", str(tmp_path / "out")]
    assert run(["front", tmp_path.name, *sets, *out]) == 0
    front = pareto.Front.load(tmp_path / "out")
    assert front.source == Problem.read(tmp_path, pareto.CVaR(0.8), scenarios=30, seed=2).source
    row = pareto.validate(front, scenarios=300, points=[0], confidence=0.999, jobs=1).to_frame()
    low, high = row.loc[0, ["expected_cost_low", "expected_cost_high"]]
    assert low < mean(front.points[0]["ahead"]) < high < 1.5 * low


def test_a_study_sweeps_the_risk_level(write, tmp_path):
    entry = {"problem": str(write()), "sweep": {"confidence": [0.5, 0.9]}}
    pareto.study({"problems": [entry], "points": 2}, tmp_path / "out", jobs=1)
    fronts = [pareto.Front.load(file.parent) for file in tmp_path.glob("out/**/run.json")]
    assert {front.objectives[1].title for front in fronts} == {"CVaR at 50%", "CVaR at 90%"}


def test_a_study_sweeps_the_radius_and_its_fronts_validate(write, tmp_path):
    entry = {"problem": str(write()), "parameters": {"risk": "robust_mean"}}
    entry |= {"sweep": {"total_variation": [0, 1]}, "validate": {"scenarios": 20}}
    pareto.study({"problems": [entry], "points": 2}, tmp_path / "out", jobs=1)
    fronts = [pareto.Front.load(file.parent) for file in tmp_path.glob("out/**/run.json")]
    none, whole = sorted(fronts, key=lambda front: front.objectives[1].title)
    assert none[-1]["robust_mean"] == pytest.approx(none[0]["expected_cost"])
    assert whole[0]["robust_mean"] == pytest.approx(whole[0].outcomes.max())
    assert len(list(tmp_path.glob("out/**/validation.json"))) == 2
    robust = pareto.Robust(pareto.Mean(), total_variation=1)
    assert whole.source["parameters"] == Problem.read(write(), robust).source["parameters"]


def test_features_go_with_listed_scenarios_and_not_with_drawn_ones(write):
    robust = pareto.Robust(pareto.Mean(), wasserstein=100, features=range(8))
    front = pareto.solve(Problem.read(write(), robust), points=2)
    assert front[0]["robust_mean"] == pytest.approx(front[0].outcomes.max())
    with pytest.raises(InputError, match="drawn afresh"):
        Problem.read(write(), robust, scenarios=8)
    with pytest.raises(InputError, match="only in Python"):
        pareto.validate(front)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"confidenc": 0.9}, "Did you mean 'confidence'"),
        ({"risk": "cvr"}, "Did you mean 'cvar'"),
        ({"risk": 0.9}, "confidence=0.95"),
        ({"risk": "expected_excess"}, "needs the parameter target"),
        ({"risk": "robust_cvar", "wasserstein": 1}, "only in Python"),
        ({"risk": pareto.CVaR(), "confidence": 0.5}, "leave out confidence"),
        ({"scenarios": 2.5}, "whole number"),
        ({"scenarios": 10**9}, "at most 100,000"),
    ],
)
def test_bad_parameters(write, parameters, message):
    with pytest.raises(InputError, match=message):
        pareto.load(write(), **parameters)


@pytest.mark.parametrize(
    ("part", "old", "new", "message"),
    [
        ("time", "ENDATA", " spot demand THREE\nENDATA", "v.tim: period 3 must start after"),
        ("time", "spot", "sport", "line 4: the column 'sport' is not in the core"),
        ("core", "spot cost 6", "spot budget 6", "second-stage column in a first-stage row"),
        ("stoch", "RHS demand", "RHS budget", "budget is random, but belongs to the first stage"),
        ("stoch", "spot", "sport", "sto: line 4: 'sport' is neither a column"),
        ("stoch", "0.7\n", "0.6\n", "side of demand sum to 0.9,"),
        ("stoch", "ENDATA", "", "cut short"),
        ("stoch", "DISCRETE", "GAMMA", "GAMMA is not supported"),
        ("stoch", "ENDATA", "BLOCKS\n BL b 1\n spot cost 1\nENDATA", "two distributions"),
        ("stoch", " spot cost 3 0.5\n", " spot cost 3 1e-5\n" * 50_000, "200,004 scenarios.*=1000"),
    ],
    ids=range(10),
)
def test_faults_name_the_file_and_the_cause(write, part, old, new, message):
    text = {"core": CORE, "time": TIME, "stoch": INDEP}[part].replace(old, new)
    with pytest.raises(InputError, match=message):
        Problem.read(write(**{part: text}))


@pytest.mark.filterwarnings("error", "ignore:The cost is the N row")
def test_any_input_gives_a_problem_or_an_input_error(write):
    rng, accepted = random.Random(1), 0
    for _ in range(200):
        texts = {
            "core": CORE,
            "time": rng.choice([TIME, EXPLICIT]),
            "stoch": rng.choice([INDEP, BLOCKS, SCENARIOS, INDEP.replace("DISCRETE", "NORMAL")]),
        }
        part = rng.choice([*texts, "stoch"])
        folder = write(**texts | {part: mutated(texts[part], rng)})
        try:
            accepted += isinstance(Problem.read(folder, scenarios=rng.choice([None, 3])), Problem)
        except InputError as error:
            assert str(folder) in str(error)
    assert 0 < accepted < 200


@pytest.mark.parametrize("name", ["lands", "lands_blocks", "airl_first", "chem", "assets_small"])
def test_published_optima(shared, name):
    with (shared / "smps/answers.csv").open() as stream:
        _, optimum, precision = next(row for row in csv.reader(stream) if row[0] == name)
    found = least(Problem.read(shared / "smps" / name))
    assert found == pytest.approx(float(optimum), abs=float(precision))
