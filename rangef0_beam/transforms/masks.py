"""Masks that are collections, which reach the workers as side inputs."""

from dataclasses import replace
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import GlobalWindows

from rangef0_beam.columns.question import Question
from rangef0_beam.transforms.combining import Collection

_NAMES = ("within", "except_")


def split(question: Question) -> tuple[Question, dict[str, Collection]]:
    """The question with `True` for each such mask, since no worker can be sent a collection."""
    given = {name: getattr(question, name) for name in _NAMES}
    collections = {n: one for n, one in given.items() if isinstance(one, beam.PCollection)}
    for name, one in given.items():
        if not (one is None or isinstance(one, str) or name in collections):
            raise ValueError(f"{name} is a path or a PCollection, not {repr(one)[:100]}")
    marks: dict[str, Any] = dict.fromkeys(collections, True)
    return replace(question, **marks), collections


def side_inputs(collections: dict[str, Collection]) -> list[Any]:
    """`within`, and `except_`. Each is whole, whatever its own windows were."""
    found: list[Any] = []
    for name in _NAMES:
        if (one := collections.get(name)) is not None and not one.windowing.is_default():
            one = one | f"Unwindow {name}" >> beam.WindowInto(GlobalWindows())
        found.append(None if one is None else beam.pvalue.AsList(one))
    return found
