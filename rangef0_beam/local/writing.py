"""Writes a job's answers, and its store, in shards, on threads."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack

import pyarrow as pa

from rangef0_beam.io import manifests, sharded_answers, sharding
from rangef0_beam.io.results import Results
from rangef0_beam.local.shuffle import Shuffle
from rangef0_beam.local.threads import Threads
from rangef0_beam.measures.finishing import Finished
from rangef0_beam.measures.jobs import Outputs


def in_shards(
    threads: Threads,
    scratch: str,
    tasks: list[int],
    finish: Callable[[Iterator[int]], Iterator[Finished]],
    to: Outputs,
) -> Results:
    jobs = to.sharded(scratch)
    shuffles = [Shuffle[pa.Table](scratch) for _ in jobs]

    def deal(own: Iterator[int]) -> None:
        dealers = list(map(sharding.Dealer, jobs))
        for found in finish(own):
            for dealer, shuffle, rows in zip(dealers, shuffles, found, strict=False):
                for dealt in dealer.add(rows):
                    shuffle.spill(dealt)
        for dealer, shuffle in zip(dealers, shuffles, strict=True):
            for dealt in dealer.take():
                shuffle.hold(dealt)

    def write(job: sharding.Job[object], shuffle: Shuffle[pa.Table]) -> sharding.Plan[object]:
        piles = threads.share(
            shuffle.shards, lambda own: [job.pile(number, shuffle.take(number)) for number in own]
        )
        plan = job.plan(pile for some in piles for pile in some)
        threads.share(plan.tasks(), lambda own: [task.run() for task in own])
        return plan

    with ExitStack() as tidying:
        for job in jobs:
            tidying.callback(manifests.abandon, job.layout)
        threads.share(tasks, deal)
        answers, *stores = map(write, jobs, shuffles)
        for plan in stores:
            plan.commit()
        return sharded_answers.gathered(answers)
