import pytest

from pareto.cli import run
from tests.batch.economy import economise
from tests.batch.knapsack import TARGET


@pytest.fixture(autouse=True)
def plain(monkeypatch):
    economise(monkeypatch.setattr)


def study(folder, text, *options):
    file = folder / "study.toml"
    file.write_text(f"points = 3\n[[problems]]\nproblem = '{TARGET}'\nname = 'pack'\n{text}")
    return run(["study", str(file), "--out", str(folder / "out"), *options])


def test_a_dry_run_lists_what_is_left(tmp_path, capsys):
    assert study(tmp_path, "sweep.capacity = [30]") == 0
    assert "Cases: 1 complete." in capsys.readouterr().out
    assert study(tmp_path, "sweep.capacity = [30, 40]", "--dry-run") == 0
    done, waiting, total = capsys.readouterr().out.splitlines()
    assert done.split() == ["1", "complete", "3", "points", "pack,", "augmecon,", "capacity=30"]
    assert waiting.split() == ["2", "pending", "pack,", "augmecon,", "capacity=40"]
    assert total.startswith("1 of 2 cases to run")


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("sweep.capacity = [30, -1]", 1, "1 of 2 cases have no front"),
        ("swep.capacity = [30]", 2, "study.toml: problems (entry 1): Unknown key 'swep'"),
        ("sweep = [", 2, "study.toml"),
        ("sweep.fault = ['raise', '']", 3, "1 of 2 cases are unfinished"),
    ],
)
def test_exit_codes(text, code, message, tmp_path, capsys):
    assert study(tmp_path, text) == code
    assert message in capsys.readouterr().err
