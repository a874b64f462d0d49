import gzip
import random
import re
import sys

import gurobipy
import highspy
import numpy as np
import pytest

import pareto
from pareto import InputError, Problem
from pareto.modelling import text as model_text
from tests.modelling.test_one_model import PLAIN_MPS

LP = """\
Minimize multi-objectives
 a: Priority=1 Weight=1 AbsTol=0 RelTol=0
  x + 2 y
 b: Priority=0 Weight=-1 AbsTol=0 RelTol=0
  y
Subject To
 c: x + y >= 1
Bounds
 y <= 3
Generals
 y
End
"""
CPLEX_LP = """\
Maximize multi-objectives
 a: Priority=2 Weight=1 AbsTol=0 RelTol=0
    4 + x + 2 y + 40
 b: Priority=1 Weight=1 AbsTol=0 RelTol=0
    x - y -40
Subject To
 r: x + y- Rgr = 9
Bounds
 x <= 6
 -4 <= Rgr <= 0
Pwl
 p: y = x 1 (1, 1) (2, 4) (2, 5) -0.5
End
"""
SPECIAL_MPS = PLAIN_MPS.replace(
    "ENDATA",
    """ SC b pipe 1
SOS
 S1 s
  trade 1
  old 2
INDICATORS
 IF size pipe 0
PWLOBJ
 trade 0 0
 trade 1 3
GENCONS
 MAX m
  old
  trade
  2
 PWL f
  trade old
  0 2
  1 2
PWLNAM
 p old pipe 0 0
PWLCON
 p 1 2
ENDATA""",
)
ARRAYS = ("costs", "offsets", "row_lower", "row_upper", "lower", "upper", "integer", "signs")


@pytest.fixture
def read(tmp_path):
    def read(content, name="m.mps"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Problem.read(tmp_path / name)

    return read


def numbers(problem):
    return [problem.A.toarray().tolist(), *(getattr(problem, name).tolist() for name in ARRAYS)]


def random_mps(rng):
    bounds = ["", "UP 4", "LO -2", "LO 1;UP 3", "FX 2", "FR", "MI;UP -1", "PL", "BV", "LI 1;UI 5"]
    lines = ["NAME r", "ROWS", " N goal", *(f" {rng.choice('LGE')} r{i}" for i in range(4))]
    lines.append("COLUMNS")
    for j in range(6):
        entries = [f" x{j} {row} {rng.randint(1, 9)}" for row in ("goal", "r0", "r1", "r2", "r3")]
        marked = [" m 'MARKER' 'INTORG'", *entries, " m 'MARKER' 'INTEND'"]
        lines += rng.choice([entries, marked])
    lines += ["RHS", *(f" b {row} {rng.randint(-9, 9)}" for row in ("goal", "r0", "r1", "r2"))]
    lines += ["RANGES", *(f" w r{i} {rng.choice([-3, 2])}" for i in (1, 2, 3)), "BOUNDS"]
    for j in range(6):
        for bound in filter(None, rng.choice(bounds).split(";")):
            lines.append(f" {bound[:2]} B x{j}{bound[2:]}")
    return "\n".join([*lines, "ENDATA", ""])


def test_ranges_bounds_and_markers_are_read_as_the_solvers_read_them(read, tmp_path):
    rng, environment = random.Random(0), gurobipy.Env(params={"OutputFlag": 0})
    for _ in range(25):
        problem, highs = read(random_mps(rng)), highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / "m.mps"))
        model = highs.getLp()
        assert (problem.costs[0].tolist(), problem.offsets[0]) == (
            list(model.col_cost_),
            model.offset_,
        )
        assert problem.row_lower.tolist() == model.row_lower_
        assert problem.row_upper.tolist() == model.row_upper_
        assert problem.lower.tolist() == model.col_lower_
        assert problem.upper.tolist() == model.col_upper_
        other = Problem.from_gurobi(gurobipy.read(str(tmp_path / "m.mps"), environment))
        assert problem.upper.tolist() == other.upper[:6].tolist()
        assert problem.integer.tolist() == other.integer[:6].tolist()
        assert np.array_equal(problem.A.toarray(), other.A.toarray()[:, :6])


@pytest.mark.parametrize(
    "content",
    [
        PLAIN_MPS.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN_MPS.encode("utf-16"),
        f"* coût\n\n{PLAIN_MPS}".encode("cp1252"),
        PLAIN_MPS.replace(" ", "\t"),
        PLAIN_MPS.replace("\n ", "\n"),
        PLAIN_MPS.replace(" rhs ", " ").replace(" b ", " ").replace("size 6", "size 0.6D1"),
        gzip.compress(PLAIN_MPS.encode()),
    ],
    ids=range(7),
)
def test_other_spellings(read, content):
    assert numbers(read(content, "M.MOP")) == numbers(read(PLAIN_MPS))


@pytest.mark.parametrize(
    "heading", ["OBJSENSE MAX", "OBJSENSE\n  MAXIMIZE", "OBJSENSE\nmax", "OBJSEN\n MAX"]
)
def test_the_sense_holds_for_every_objective(read, heading):
    assert read(PLAIN_MPS.replace("ROWS", f"{heading}\nROWS")).signs.tolist() == [-1, -1]


@pytest.mark.parametrize("heading", ["OBJNAME b", "OBJNAME\n b", "OBJNAME\nb"])
def test_objname_puts_its_row_first(read, heading):
    content = f"NAME\n{heading}\nROWS\n N a\n N b\nCOLUMNS\n x a 1 b 2\nRHS\n r b 3\nENDATA"
    problem = read(content)
    assert (problem.names, numbers(problem)[1:3]) == (("b", "a"), [[[2], [1]], [-3, 0]])
    with pytest.raises(InputError, match="OBJNAME names 'b', which is not an N row"):
        read(content.replace("N b", "L b"))


def test_comments_may_follow_any_line(read):
    commented = "".join(f"{line} $ see 2\n  $ and\n  * so\n" for line in SPECIAL_MPS.splitlines())
    assert numbers(read(commented)) == numbers(read(SPECIAL_MPS))


def test_a_name_may_start_with_a_dollar(read):
    content = SPECIAL_MPS
    for name in ("trade", "size", "cost", "rhs", "b", "s", "m", "p"):
        content = re.sub(rf"(?<= ){name}\b", f"${name}", content)
    assert numbers(read(content)) == numbers(read(SPECIAL_MPS))


def test_fixed_columns_with_comments_and_a_name_left_blank(read):
    problem = read(
        "NAME\nROWS\n N  in US $\n L  $ row     $ a limit\nCOLUMNS\n"
        "    unit 1    in US $   2.0            $ a comment that runs past the last field\n"
        "              $ row     3.0\n"
        "RHS\n              $ row     6.0\nENDATA\n"
    )
    assert numbers(problem)[:5] == [[[3]], [[2]], [0], [-np.inf], [6]]


def test_pulps_comment_gives_the_sense(read):
    assert read(f"*SENSE:Maximize\n{PLAIN_MPS}").signs.tolist() == [-1, -1]


def test_glpk_gives_constants_their_own_sign_and_no_sense(read):
    with pytest.warns(UserWarning, match="OBJSENSE MAX"):
        assert read(f"* Format:     Free MPS\n{PLAIN_MPS}").offsets.tolist() == [-10, 3]


def test_cplexs_constants_ranges_and_curves(read):
    problem = read(CPLEX_LP, "m.lp")
    assert (problem.offsets.tolist(), list(problem.variables)) == ([44, -40], ["x", "y", "Rgr"])
    # Beyond x = 2 the curve is y = 6 - x / 2, and x + y <= 9 holds up to x = 6.
    best = pareto.optimise(problem, {"b": 1}, solver="highs").point
    assert (best["x"], best["y"]) == pytest.approx((6, 3))


def test_fixed_columns_may_have_spaces_in_names(read):
    problem = read(
        "NAME\nROWS\n N  my cost\n L  row 1\nCOLUMNS\n"
        "    unit 1    my cost   2.0            row 1     3.0\n"
        "RHS\n              row 1     6.0\nENDATA\n"
    )
    assert (problem.names, list(problem.variables)) == (("my cost",), ["unit 1"])
    assert numbers(problem)[:5] == [[[3]], [[2]], [0], [-np.inf], [6]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA\n", "", "cut short"),
        ("size 6", "size 6,5", "line 20: '6,5' is not a number"),
        ("size 6", "size nan", "not a number"),
        ("size 6", "sise 6", "'sise' is not declared"),
        ("size 6", "size 6 size 7", "'size' twice"),
        ("rhs size", "other size", "second set"),
        (" L link", " L size", "declared twice"),
        ("trade size 1", "trade cost 1", "'trade' has two values in 'cost'"),
        ("FX b old 2", "UP b old -2", "negative upper bound"),
        ("FX b old", "FX b new", "'new' is not declared"),
        ("RANGES", "RANGE", "'RANGE' is not a section"),
        (" N ", " L ", "at least one N row"),
        ("NAME plants", "cost,risk,co2", "not a section"),
        ("plants", "p" * 20_000, "longer than"),
        (" G size", "".join(f" N n{i}\n" for i in range(100)), "more than 100"),
    ],
    ids=range(15),
)
def test_faults_name_the_file_and_the_cause(read, old, new, message):
    with pytest.raises(InputError, match=f"m.mps: .*{message}"):
        read(PLAIN_MPS.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x + y >=", "x+y >=", "would be read as one variable"),
        ("x + y >=", "x-y >=", "would be read as one variable"),
        ("2 y", "2y", "would be read as one variable"),
        (">= 1", ">= one", "not a valid LP file: at line .* >= one"),
        ("End", "", "cut short"),
    ],
)
def test_lp_faults(read, old, new, message, capfd):
    with pytest.raises(InputError, match=f"m.lp: .*{message}"):
        read(LP.replace(old, new), "m.lp")
    assert capfd.readouterr() == ("", "")


def test_wrong_damaged_and_oversized_files(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        Problem.read(tmp_path / "absent.mps")
    with pytest.raises(InputError, match=r"must end in \.mps"):
        read(PLAIN_MPS, "m.txt")
    with pytest.raises(InputError, match="damaged"):
        read(gzip.compress(PLAIN_MPS.encode())[:-20], "m.mps.gz")
    three_gigabytes = gzip.compress(b"\n" * 10**7) * 300
    monkeypatch.setattr(model_text, "LARGEST_FILE", 10**7)
    for name in ("m.mps.gz", "m.lp.gz"):
        with pytest.raises(InputError, match="too large"):
            read(three_gigabytes, name)


def mutated(text, rng):
    lines = [line.split(" ") for line in text.splitlines()]
    words = [*text.split(), "", "inf", "-inf", "1e400", "-1e30", "nan", "\0", "é", "[", "x[]", "*"]
    for _ in range(rng.randint(1, 3)):
        line = rng.choice(lines)
        place = rng.randrange(len(line))
        match rng.randrange(4):
            case 0:
                line[place] = rng.choice(words)
            case 1:
                line.insert(place, rng.choice(words))
            case 2:
                lines.remove(line)
            case 3:
                lines.insert(rng.randrange(len(lines)), list(line))
    return "\n".join(map(" ".join, lines))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "name"),
    [(PLAIN_MPS, "m.mps"), (SPECIAL_MPS, "s.mps"), (LP, "m.lp"), (CPLEX_LP, "c.lp")],
    ids=range(4),
)
def test_any_input_gives_a_problem_or_an_input_error(read, text, name):
    rng, accepted, count = random.Random(1), 0, 300 if name.endswith("mps") else 50
    for _ in range(count):
        content = bytearray(mutated(text, rng).encode())
        if rng.random() < 0.2:
            content = bytearray(gzip.compress(content, mtime=0) if rng.random() < 0.5 else content)
            content[rng.randrange(len(content))] = rng.randrange(256)
        try:
            accepted += isinstance(read(content, name), Problem)
        except InputError as error:
            assert name in str(error)
    assert 0 < accepted < count


SCRIPT = """\
from __future__ import annotations
from dataclasses import dataclass
import pareto
from beside_the_script import COSTS

@dataclass
class Size:
    most: int

def build(most=1):
    return pareto.Problem.from_matrices(COSTS, None, upper=Size(most).most)

def broken():
    return 1 / 0

def nothing():
    pass

def in_pyomo():
    import pyomo.environ as pyo
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.goal = pyo.Objective(expr=model.x)
    return model

if __name__ == "__main__":
    raise SystemExit("not run")
"""


def test_scripts(tmp_path):
    script, path = tmp_path / "model.py", list(sys.path)
    script.write_text(SCRIPT)
    (tmp_path / "beside_the_script.py").write_text("COSTS = [[1], [-1]]")
    assert pareto.load(f"{script}:build", most=5).upper.tolist() == [5]
    assert pareto.load(script).upper.tolist() == [1]
    assert pareto.load(f"{script}:in_pyomo").names == ("goal",)
    for function, parameters, message in [
        ("biuld", {}, "Did you mean 'build'"),
        ("build", {"least": 1}, "unexpected keyword argument 'least'"),
        ("broken", {}, "model.py, line 14: ZeroDivisionError"),
        ("nothing", {}, "returned a NoneType"),
    ]:
        with pytest.raises(InputError, match=message):
            pareto.load(f"{script}:{function}", **parameters)
    script.write_text("def build(:\n")
    with pytest.raises(InputError, match=r"SyntaxError.*line 1"):
        pareto.load(script)
    assert sys.path == path
