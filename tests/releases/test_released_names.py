"""A program written against any release finds every name, argument and flag that it used."""

import json
from pathlib import Path

import pytest

import pareto
from pareto.cli import front
from pareto.plain.problem import PlainProblem
from pareto.program.stages import Stages
from tests.releases.surface import losses, surface

LISTS = {
    path.stem: json.loads(path.read_bytes())
    for path in sorted(Path(__file__).parent.glob("*.json"))
}


@pytest.mark.parametrize("release", LISTS)
def test_nothing_released_is_lost(release):
    assert losses(LISTS[release], surface()) == []


def test_a_lost_member_is_found(monkeypatch):
    before = surface()
    monkeypatch.delattr(PlainProblem, "row_sizes")
    monkeypatch.delattr(Stages, "evaluate")
    assert sorted(losses(before, surface())) == [
        "pareto.Problem.row_sizes: is gone",
        "pareto.Problem.stages.evaluate: is gone",
    ]


def test_a_lost_flag_is_found(monkeypatch):
    def command(target: str, seed: int = 0):
        pass

    before = surface()
    monkeypatch.setattr(front, "command", command)
    found = losses(before, surface())
    assert "command front: has lost the argument --points" in found
    assert not any("--seed" in line for line in found)


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda self, name, rows=None: 0, None),
        (lambda self, title: 0, "has lost the argument name"),
        (lambda self, rows=None, name="": 0, "name is no longer argument 1"),
        (lambda self, name, /: 0, "name can no longer be given by name"),
        (lambda self, name, rows: 0, "needs the new argument rows"),
        (property(lambda self: 0), "was of the kind function, and is now attribute"),
    ],
)
def test_a_changed_signature_is_judged(monkeypatch, changed, fault):
    before = surface()
    monkeypatch.setattr(pareto.Front, "table", changed)
    found = losses(before, surface())
    assert f"pareto.Front.table: {fault}" in found if fault else not found


def test_a_result_of_another_class_needs_the_same_members():
    point = {"P": {"kind": "class"}, "P.x": {"kind": "attribute"}}
    released = point | {"f() (type)": {"kind": "class", "like": ["P"]}}
    other = point | {"f() (type)": {"kind": "class"}}
    assert losses(released, other) == ["f() (type): f().x is gone"]
    assert losses(released, other | {"f().x": {"kind": "attribute"}}) == []
