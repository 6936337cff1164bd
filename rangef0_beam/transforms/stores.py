"""Writes and reads keyed sketches as a store: one Parquet file with a binary column."""

import uuid
from collections.abc import Iterator
from functools import partial
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import IntervalWindow

from rangef0_beam.errors import InputError
from rangef0_beam.io import paths, store
from rangef0_beam.io.parts import Parts
from rangef0_beam.io.paths import Path, Paths, patterns
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.file_options import FileOptions
from rangef0_beam.transforms.parts import WriteParts


def window_bounds(window: Any) -> store.Window:
    if isinstance(window, IntervalWindow):
        return window.start.micros, window.end.micros
    return store.NO_WINDOW


class WriteSketches(beam.PTransform[Any, Any]):
    """Writes a bounded collection of `(key, sketch)`, or of sketches alone, as one store.

    The store appears whole or not at all, and replaces any that was there. Each sketch's window is
    kept beside its key. The output is the store's path.
    """

    def __init__(self, path: Path) -> None:
        super().__init__()
        (self._path,) = patterns(path)
        self._scratch = paths.beside(self._path, uuid.uuid4().hex)

    @property
    def scratch(self) -> str:
        """Internal: the folder of its parts, which a job that fails leaves behind."""
        return self._scratch

    def display_data(self) -> dict[str, Any]:
        return {"path": self._path}

    def expand(self, sketches: Collection) -> Collection:
        if not sketches.is_bounded:
            raise ValueError("a store is one file, so WriteSketches needs a bounded collection")
        publish = partial(_publish, path=self._path)
        return (
            sketches
            | "Encode" >> beam.Map(_encode).with_output_types(Any)
            | WriteParts(self._scratch, store.PART_SCHEMA, publish)
            # A step of its own after a shuffle, so that a retried `_publish` still finds its parts.
            | beam.Reshuffle()
            | "Tidy"
            >> beam.Map(
                FileOptions(sketches.pipeline).around(_tidy), self._scratch
            ).with_output_types(str)
        )


class ReadSketches(beam.PTransform[Any, Any]):
    """Reads `(key, sketch)` from stores, once for each stored row, in the global window.

    Unlike stores raise `MergeError`, with the reason; docs/guides/stores.md says which are.
    """

    def __init__(self, stores: Paths) -> None:
        super().__init__()
        self._patterns = patterns(stores)

    def display_data(self) -> dict[str, Any]:
        return {"stores": ", ".join(self._patterns)}

    def expand(self, begin: Collection) -> Collection:
        wanted, around = self._patterns, FileOptions(begin.pipeline).around
        return (
            begin
            | beam.Impulse()
            | "List" >> beam.FlatMap(around(lambda _: _row_groups(wanted))).with_output_types(Any)
            | beam.Reshuffle()
            | "Read"
            >> beam.FlatMap(around(lambda group: _read(*group))).with_output_types(
                tuple[Any, Sketch]
            )
        )


def _encode(element: Any, window: Any = beam.DoFn.WindowParam) -> tuple[Any, ...]:
    key, sketch = element if isinstance(element, tuple) and len(element) == 2 else (None, element)
    if not isinstance(sketch, Sketch):
        raise InputError(f"expected a sketch, not {repr(sketch)[:200]}; see as_sketches()")
    return store.row(key, window_bounds(window), sketch)


def _publish(parts: list[str], path: str) -> str:
    store.write(path, Parts(parts))
    return path


def _tidy(path: str, scratch: str) -> str:
    paths.remove_folder(scratch)
    return path


def _row_groups(wanted: list[str]) -> Iterator[tuple[store.Summary, int]]:
    for summary in store.survey(wanted):
        yield from ((summary, group) for group in range(summary.row_groups))


def _read(summary: store.Summary, group: int) -> Iterator[tuple[Any, Sketch]]:
    return ((key, sketch) for key, _, sketch in store.read(summary, group))
