"""Runs the same work on the compiled engine and on its Python twin."""

from contextlib import contextmanager
from typing import NamedTuple

from rangef0_beam import native
from rangef0_beam.errors import FormatError, InputError


class Refusal(NamedTuple):
    message: str


@contextmanager
def engine(compiled):
    before, native.compiled = native.compiled, compiled
    try:
        yield
    finally:
        native.compiled = before


def outcome(work):
    """The result or the refusal. Any other error is a finding, and is left to rise."""
    try:
        return work()
    except (InputError, FormatError) as error:
        return Refusal(str(error))


def agreed(work, given, same_words=True):
    """What both engines make of the input. `given` is shown if they differ."""
    with engine(compiled=True):
        ours = outcome(work)
    with engine(compiled=False):
        twins = outcome(work)
    both_refuse = isinstance(ours, Refusal) and isinstance(twins, Refusal)
    if ours != twins and (same_words or not both_refuse):
        raise AssertionError(f"the engines differ: {_difference(ours, twins)}\non {given!r:.3000}")
    return ours


def _difference(ours, twins):
    if type(ours) is type(twins) and isinstance(ours, tuple | list):
        for one, other in zip(ours, twins, strict=False):
            if one != other:
                return _difference(one, other)
    return f"compiled {ours!r:.600}, Python {twins!r:.600}"
