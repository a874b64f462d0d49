"""Results move between systems, and those that earlier releases made on Windows stay valid."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

import pytest

import pareto
from pareto.catalogue import loading
from pareto.cli import run
from pareto.runtime import fingerprint
from pareto.runtime.run import Run

SCRIPT = """import pareto

def build():
    return pareto.Problem.from_matrices([[1, 3], [3, 1]], [[1, 1]], 1, 1)
"""


def digest_on_windows(tables):
    """As the releases worked it out, where pandas ended its lines with CRLF."""
    texts = (key + "\n" + frame.to_csv().replace("\n", "\r\n") for key, frame in tables.items())
    hashes = b"".join(hashlib.sha256(text.encode()).digest() for text in texts)
    return hashlib.sha256(hashes).hexdigest()


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(["init", "dr-allocation", "case"]) == 0
    Path("model.py").write_bytes(SCRIPT.replace("\n", "\r\n").encode())
    return "case"


@pytest.fixture
def as_released(monkeypatch):
    """Hash as a release did on Windows, until `undo` is called."""
    origin = fingerprint._origin
    with monkeypatch.context() as patch:
        patch.setattr(loading, "_digest", digest_on_windows)
        patch.setattr(
            fingerprint, "_origin", lambda *a: origin(*a[:2], SCRIPT.replace("\n", "\r\n").encode())
        )
        yield patch


def test_a_digest_is_the_same_on_every_system(case, monkeypatch):
    here = pareto.load("dr-allocation", case).source
    monkeypatch.setattr(os, "linesep", "\r\n")
    assert pareto.load("dr-allocation", case).source == here
    with_crlf = fingerprint.model_digest(pareto.load("model.py"))
    Path("model.py").write_bytes(SCRIPT.encode())
    assert fingerprint.model_digest(pareto.load("model.py")) == with_crlf


def test_a_source_from_a_release_on_windows_loads_until_its_data_change(case):
    digest = digest_on_windows(pareto.load_tables("dr-allocation", case))
    source = {**pareto.load("dr-allocation", case).source}
    assert source["digest"] != digest
    assert loading.reload(source | {"digest": digest}).source == source
    table = Path(case, "customers.csv")
    table.write_text(table.read_text().replace("0", "1", 1))
    with pytest.raises(pareto.InputError, match="have changed"):
        loading.reload(source | {"digest": digest})


def test_a_front_from_a_release_on_windows_validates():
    options = {"system": "small", "hours": 1}
    front = pareto.solve(pareto.load("reserve-market", **options), points=2, jobs=1)
    digest = digest_on_windows(pareto.load_tables("reserve-market", **options))
    front = replace(front, source={**front.source, "digest": digest})
    assert pareto.validate(front, scenarios=3, jobs=1).complete


def test_a_study_from_a_release_on_windows_is_not_solved_again(case, as_released, monkeypatch):
    monkeypatch.setattr("pareto.batch.summary.draw", lambda *_: None)
    study = {"problems": ["model.py", {"problem": "dr-allocation", "data": case}], "points": 2}
    first = pareto.study(study, "out", jobs=1)
    as_released.undo()
    assert not set(pareto.study(study, "new", jobs=1).cases["folder"]) & set(first.cases["folder"])
    monkeypatch.setattr(Run, "solve", lambda *_: pytest.fail("a case was solved again"))
    again = pareto.study(study, "out", jobs=1)
    assert again.complete and list(again.cases["folder"]) == list(first.cases["folder"])


def test_a_checkpoint_from_a_release_on_windows_resumes(case, as_released, monkeypatch):
    pareto.solve(pareto.load("model.py"), points=2, checkpoint="out/.checkpoints")
    as_released.undo()
    monkeypatch.setattr("pareto.cli.front.finish", lambda *_: None)
    monkeypatch.setattr(Run, "solve", lambda *_: pytest.fail("a point was solved again"))
    assert run(["front", "model.py", "--points", "2", "--out", "out"]) == 0
