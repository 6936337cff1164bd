"""A program that was written against the last release keeps working."""

import inspect
import pydoc
import re
from pathlib import Path

import pytest

import rangef0_beam
from tests.surface import listing

RELEASED = listing.from_text(Path(__file__).with_name("released.txt").read_text("utf-8"))


@pytest.mark.extras
def test_nothing_released_is_missing_or_changed():
    assert listing.breaks(RELEASED, listing.everything()) == []


def _released(low, high=5, *, label=None): ...


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda low=0, high=5, label=None, more=1: None, []),
        (lambda low, high=5: None, ["f label is gone"]),
        (lambda low, high=6, *, label=None: None, ["f high lost: default 5"]),
        (lambda low, *, high=5, label=None: None, ["f high lost: position 2"]),
        (lambda low, /, high=5, *, label=None: None, ["f low lost: by name"]),
        (lambda low, high=5, *, label=None, more: None, ["f more is now required"]),
    ],
)
def test_what_counts_as_a_break(function, expected):
    before = listing.from_text(listing.as_text(dict(listing.of("f", _released))))
    assert listing.breaks(before, dict(listing.of("f", function))) == expected


def test_a_member_that_turns_internal_is_a_break():
    class Before:
        def add(self): ...

    class After:
        def add(self):
            """Internal: for the package alone."""

    before, after = (dict(listing.of("C", kind)) for kind in (Before, After))
    assert listing.breaks(before, after) == ["C.add is gone"]


_TRANSFORMS = [
    name for name, traits in RELEASED.items() if {"a PTransform", "a CombineFn"} & traits
]


@pytest.mark.parametrize("name", [name for name in _TRANSFORMS if not name.startswith("yaml.")])
def test_help_shows_the_parameters(name):
    kind = pydoc.locate(f"{rangef0_beam.__name__}.{name}")
    shown = pydoc.plain(pydoc.render_doc(kind.__init__))
    released = [one.split()[1] for one in RELEASED if re.match(rf"{name} \w", one)]
    assert set(released) <= set(inspect.signature(kind).parameters)
    assert [one for one in released if not re.search(rf"[ (]{one}[:=]", shown)] == []
