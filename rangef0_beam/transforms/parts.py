"""Writes rows from many workers as parts, and then tells one worker which parts count."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import GlobalWindows

from rangef0_beam.io.parts import PartWriter, Tabulate
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.file_options import FileOptions


class WriteParts(beam.PTransform[Any, Any]):
    """Writes what a `PartWriter` takes, and gives what `then` makes of the parts' paths.

    The paths come as a side input, so the parts of a bundle that failed are never listed.
    """

    def __init__(self, folder: str, tabulate: Tabulate, then: Callable[[list[str]], str]) -> None:
        super().__init__()
        self._folder, self._tabulate, self._then = folder, tabulate, then

    def expand(self, rows: Collection) -> Collection:
        rows = in_one_window(rows)
        options = FileOptions(rows.pipeline)
        write = beam.ParDo(_WritePart(self._folder, self._tabulate, options)).with_output_types(str)
        names = beam.pvalue.AsIter(rows | "Write" >> write)
        finish = beam.Map(options.around(_finish), self._then, names).with_output_types(str)
        return rows.pipeline | beam.Impulse() | "Finish" >> finish


def in_one_window(rows: Collection) -> Collection:
    single = beam.transforms.core.Windowing(GlobalWindows())
    return rows if rows.windowing == single else rows | beam.WindowInto(GlobalWindows())


def _finish(_: bytes, then: Callable[[list[str]], str], names: Iterable[str]) -> str:
    return then(sorted(names))


class _WritePart(beam.DoFn):
    def __init__(self, folder: str, tabulate: Tabulate, options: FileOptions) -> None:
        self._folder, self._tabulate, self._options = folder, tabulate, options

    def start_bundle(self) -> None:
        self._options.apply()
        self._writer = PartWriter(self._folder, self._tabulate)

    def process(self, rows: Any) -> None:
        self._writer.add(rows)

    def finish_bundle(self) -> Iterator[Any]:
        return map(GlobalWindows.windowed_value, self._writer.close())
