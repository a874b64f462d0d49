"""A result file that another program holds is found before the solve, and costs no result."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import pareto
from pareto.batch.lease import Lease, held
from pareto.cli import run
from pareto.errors import InUseError
from pareto.io import folders
from pareto.io.fronts import save_front
from pareto.runtime.run import Run
from tests.made_up_fronts import front_of
from tests.systems.model import FILE

FEW = "--points 2 --jobs 1 --solver highs"
COMMANDS = {
    "front": f"front MODEL:sample {FEW} --out out",
    "true-gap": f"front MODEL:sample {FEW} --true-gap 0.9 --out out",
    "compare": f"compare MODEL:sample {FEW} --methods augmecon,weighted-sum --out out",
    "validate": "validate out --scenarios 4 --jobs 1",
    "robustness": "robustness MODEL:gap --points 2 --jobs 1 --out out",
    "study": "study study.toml --jobs 1 --out out",
}


def pareto_command(name, *more):
    return run([word.replace("MODEL", FILE) for word in COMMANDS[name].split()] + list(more))


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def write_study(price):
    Path("study.toml").write_text(
        f"points = 2\n[[problems]]\nproblem = '{FILE}:sample'\nparameters = {{price = {price}}}"
    )


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory):
    return tmp_path_factory.mktemp("first")


@pytest.fixture
def earlier(command, first_runs, tmp_path, monkeypatch):
    """The folder `out` after a first run of the command."""
    monkeypatch.chdir(tmp_path)
    if not (first_runs / command).exists():
        write_study(80)
        assert command != "validate" or pareto_command("front") == 0
        assert pareto_command(command) == 0
        shutil.copytree("out", first_runs / command)
    shutil.copytree(first_runs / command, "out", dirs_exist_ok=True)
    write_study(90)
    return tmp_path / "out"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_file_of_a_result_is_checked_before_the_solve(
    command, earlier, holder, monkeypatch, capsys
):
    before = contents(earlier)
    replaced = {
        "validate": [*earlier.glob("validation/*"), earlier / "report.html"],
        "study": [*earlier.glob("figures/*"), *earlier.glob("*.[cht]*")],
    }.get(command, list(before))
    assert len(replaced) >= 5
    monkeypatch.setattr(Run, "map", lambda *_, **__: pytest.fail("it solved first"))
    for place, file in enumerate(replaced):
        holder.files, holder.allows_writing = {file}, place % 2
        assert pareto_command(command) == 2
        assert f"{file.relative_to(earlier)}: it is open in" in capsys.readouterr().err
        assert contents(earlier) == before


@pytest.mark.parametrize(
    ("command", "file", "record"),
    [
        ("front", "front.csv", "rescued-1/run.json"),
        ("true-gap", "front.csv", "rescued-1/validation/validation.json"),
        ("compare", "weighted-sum/front.csv", "rescued-1/comparison.json"),
        ("validate", "validation/scenarios.csv", "validation/rescued-1/validation.json"),
        ("robustness", "robustness.csv", "rescued-1/robustness.json"),
    ],
)
def test_a_file_opened_during_the_solve_costs_neither_result(
    command, file, record, earlier, holder, monkeypatch, capsys
):
    before, work = contents(earlier), Run.map
    monkeypatch.setattr(
        Run, "map", lambda *a, **k: holder.files.add(earlier / file) or work(*a, **k)
    )
    change = ["--seed", "5"] if command == "validate" else ["--set", "price=90"]
    assert pareto_command(command, *change) == 2
    said = capsys.readouterr().err
    assert str(Path("out", file)) in said and "rescued-1" in said
    assert before.items() <= contents(earlier).items()
    added = {path.relative_to(earlier) for path in contents(earlier).keys() - before.keys()}
    assert Path(record) in added
    assert all({"rescued-1", ".checkpoints"} & set(path.parts) for path in added)
    if command == "front":
        assert pareto.Front.load(earlier / "rescued-1").source["parameters"] == {"price": 90}
    if command == "compare":
        assert pareto.Comparison.load(earlier / "rescued-1").complete


@pytest.mark.parametrize("file", ["front.csv", "run.json", "solutions-*"])
def test_a_refusal_midway_undoes_the_save(file, tmp_path, holder, monkeypatch):
    before = contents(save_front(front_of([[1, 2]]), tmp_path))
    monkeypatch.setattr(folders, "check_free", lambda _: holder.files.update(tmp_path.glob(file)))
    with pytest.raises(InUseError, match="rescued-1") as caught:
        save_front(front_of([[3, 4]]), tmp_path)
    assert pareto.Front.load(caught.value.rescued).values.tolist() == [[3, 4]]
    assert pd.read_csv(caught.value.rescued / "front.csv")["cost"].tolist() == [3]
    shutil.rmtree(caught.value.rescued)
    assert contents(tmp_path) == before


def test_a_folder_in_a_files_place_is_found_before_the_solve(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Run, "solve", lambda *_: pytest.fail("it solved first"))
    Path("out/front.csv").mkdir(parents=True)
    assert pareto_command("front") == 2
    assert "front.csv: a folder has that name" in capsys.readouterr().err


def test_a_virus_scanner_is_waited_for(tmp_path, holder):
    save_front(front_of([[1, 2]]), tmp_path)
    holder.files, holder.refusals = {tmp_path / "run.json"}, 2
    assert pareto.Front.load(save_front(front_of([[3, 4]]), tmp_path)).values.tolist() == [[3, 4]]
    assert holder.refusals == 0


def test_a_users_own_open_file_is_no_obstacle(tmp_path, holder, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_study(80)
    assert pareto_command("study") == 0
    [folder] = tmp_path.glob("out/fronts/*")
    next(folder.glob("*.npz")).unlink()
    for place in (folder, tmp_path / "out"):
        (place / "mine.xlsx").touch()
        holder.files.add(place / "mine.xlsx")
    assert pareto_command("study") == 0
    assert len(pareto.Front.load(folder)) == 2 and (folder / "mine.xlsx").exists()


@pytest.mark.parametrize(
    ("line", "file"),
    [("plot . --format svg --unit cost=EUR", "report.html"), ("choose . --out .", "steps.csv")],
)
def test_what_is_drawn_changes_whole_or_not_at_all(
    line, file, tmp_path, holder, monkeypatch, capsys
):
    monkeypatch.chdir(save_front(front_of([[1, 3], [2, 1]]), tmp_path))
    (tmp_path / file).touch()
    before, holder.files = contents(tmp_path), {tmp_path / file}
    assert run(line.split()) == 2
    assert f"{file}: it is open in" in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_ctrl_c_reaches_a_worker_that_is_looking_at_the_lease(tmp_path, holder):
    lease = Lease(tmp_path)
    holder.files, holder.allows_writing = {lease.path}, True
    assert held(lease.path)
    lease.revoke("interrupted")
    assert not held(lease.path)


def test_an_unreadable_checkpoint_entry_is_done_again(tmp_path):
    problem = pareto.Problem.from_matrices([[1, 3], [3, 1]], [[1, 1]], 1, 1)
    pareto.solve(problem, points=3, jobs=1, checkpoint=tmp_path)
    for entry in list(tmp_path.glob("*/*.npz"))[::2]:
        entry.unlink()
        entry.mkdir()
    with pytest.warns(UserWarning, match="Cannot read .* done again"):
        front = pareto.solve(problem, points=3, jobs=1, checkpoint=tmp_path)
    assert front.complete and front.values.round(6).tolist() == [[1, 3], [2, 2], [3, 1]]


def test_an_unreadable_result_is_not_called_damaged(tmp_path, holder, monkeypatch):
    def denied(path):
        raise PermissionError(13, "Access is denied", str(path))

    save_front(front_of([[1, 2]]), tmp_path)
    monkeypatch.setattr(Path, "read_bytes", denied)
    with pytest.raises(pareto.InputError, match=r"Cannot read .*run\.json: Access is denied"):
        pareto.Front.load(tmp_path)
