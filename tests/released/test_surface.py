"""A program, recipe or study file that was written for a30e375 keeps working."""

import importlib
import json
from pathlib import Path

import attrs
import pytest

from released import surface
from support import evoframe

RELEASED = json.loads(Path(__file__).with_name("surface-a30e375.json").read_text())


def test_the_surface_still_holds_all_that_was_released():
    breaches = surface.breaches(RELEASED["subjects"], surface.describe())
    assert not breaches, "\n".join(["These changes break what a30e375 offered:", *breaches])


@pytest.mark.parametrize(("public_name", "home"), RELEASED["homes"].items())
def test_a_name_is_still_importable_from_the_module_that_defined_it(public_name, home):
    package, name = public_name.split(".")
    from_home = getattr(importlib.import_module(home), name)
    assert from_home is getattr(importlib.import_module(package), name)


def test_the_program_keeps_its_own_flags():
    usage = evoframe("-h").stdout
    assert "--help" in usage
    assert "--version" in usage


def breaches_between(released, today):
    return surface.breaches(
        surface.describe_export("f", released), surface.describe_export("f", today)
    )


@pytest.mark.parametrize(
    ("today", "breach"),
    [
        (lambda a, b=1: 0, "f no longer takes c"),
        (lambda a, b=1, *, d=2: 0, "f no longer takes c"),
        (lambda a, c=2, b=1: 0, "f no longer takes b in position 2"),
        (lambda a, /, b=1, *, c=2: 0, "f no longer takes a"),
        (lambda a, b=3, *, c=2: 0, "f no longer defaults b to 1"),
        (lambda a, b, *, c=2: 0, "f now requires b"),
        (lambda a, b=1, *, c=2, d: 0, "f now requires d"),
    ],
)
def test_a_breaking_change_to_a_signature_is_named(today, breach):
    assert breach in breaches_between(lambda a, b=1, *, c=2: 0, today)


def test_a_signature_may_grow_more_lenient():
    assert not breaches_between(lambda a, b=1, *, c=2: 0, lambda a=0, b=1.0, c=2, *, d=3: 0)


@attrs.frozen
class WithFields:
    low: float
    high: float = 1.0


class WithProperty:
    def __init__(self, low, high=1.0):
        self.low, self._high = low, high

    @property
    def high(self):
        return self._high


class WithMethod(WithProperty):
    def high(self):
        return self._high


def test_a_class_is_judged_by_how_it_is_used_and_not_by_how_it_is_made(monkeypatch):
    monkeypatch.setattr(surface, "is_ours", lambda kind: kind.__module__ == __name__)
    assert not breaches_between(WithFields, WithProperty)
    assert not breaches_between(WithProperty, WithFields)
    assert breaches_between(WithFields, WithMethod) == ["f.high no longer is read without a call"]
