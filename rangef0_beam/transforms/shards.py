"""The steps of `io/sharding.py` on Beam."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindows

from rangef0_beam.io import sharding
from rangef0_beam.io.manifests import Layout
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.file_options import FileOptions
from rangef0_beam.transforms.parts import in_one_window


class WriteShards(beam.PTransform[Any, Any]):
    """Takes what a `PartWriter` does. Once all shards are written, it gives the `Plan` to commit.

    Each step meets the one before it through a shuffle or a side input, so nothing that a failed
    bundle made is counted.
    """

    def __init__(self, job: sharding.Job[Any], reusable: bool = False) -> None:
        """A pipeline that may be run again, as a template is, needs a new folder each time."""
        super().__init__()
        self._job, self._reusable = job, reusable

    def expand(self, rows: Collection) -> Collection:
        job, around = self._job, FileOptions(rows.pipeline).around
        piles = (
            in_one_window(rows)
            | "Deal" >> beam.ParDo(_Deal(job)).with_output_types(tuple[int, Any])
            | beam.GroupByKey()
            | "Pile" >> beam.Map(around(lambda shard: job.pile(*shard))).with_output_types(Any)
        )
        planning = beam.Map(_plan, job, self._reusable, beam.pvalue.AsIter(piles))
        plan = rows.pipeline | "Start" >> beam.Impulse() | "Plan" >> planning.with_output_types(Any)
        written = (
            plan
            | "Tasks" >> beam.FlatMap(lambda one: one.tasks()).with_output_types(Any)
            | beam.Reshuffle()
            | "Write" >> beam.Map(around(lambda task: task.run())).with_output_types(int)
        )
        waiting = beam.Map(_after, beam.pvalue.AsSingleton(plan), beam.pvalue.AsIter(written))
        return rows.pipeline | "End" >> beam.Impulse() | "Wait" >> waiting.with_output_types(Any)


def _plan(_: bytes, job: Any, anew: bool, piles: Iterable[Any]) -> Any:
    path, _name, shards, suffix = job.layout
    return (replace(job, layout=Layout.fresh(path, shards, suffix)) if anew else job).plan(piles)


def _after(_: bytes, plan: Any, written: Iterable[int]) -> Any:
    """A runner holds this step back until its side inputs are complete."""
    return plan


class _Deal(beam.DoFn):
    def __init__(self, job: sharding.Job[Any]) -> None:
        self._job = job

    def start_bundle(self) -> None:
        self._dealer = sharding.Dealer(self._job)

    def process(self, rows: Any) -> Iterator[tuple[int, pa.Table]]:
        for dealt in self._dealer.add(rows):
            yield from dealt.items()

    def finish_bundle(self) -> Iterator[Any]:
        for dealt in self._dealer.take():
            yield from map(GlobalWindows.windowed_value_at_end_of_window, dealt.items())
