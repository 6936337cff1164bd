"""The last step of a job: from each group's merged sketch to what the caller wants of it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from rangef0_beam.io import store
from rangef0_beam.io.store import Window
from rangef0_beam.measures import answers
from rangef0_beam.measures.jobs import Outputs
from rangef0_beam.measures.keys import Group
from rangef0_beam.measures.parcels import Exact
from rangef0_beam.sketches.sketch import Sketch

WindowOf = Callable[[int | None], Window]  # From a window's number.
Others = Iterable[tuple[Group, Sketch]]

# Enough keys to be worth the Python calls, and few enough to stay in the processor's cache.
BYTES_AT_ONCE = 4 << 20


class Form(Protocol):
    """Takes what `Merger.finish` gives."""

    @property
    def stored(self) -> bool:
        """Whether it needs the stored sketches."""

    def __call__(
        self, exact: Exact | None, others: Others, window_of: WindowOf
    ) -> Iterable[Any]: ...


class Finished(NamedTuple):
    """Each part is a row or a table, as a `PartWriter` takes them."""

    answers: Any
    stored: Any  # None unless a store is asked for.


@dataclass(frozen=True)
class Reported:
    """The form of a job's results."""

    outputs: Outputs

    @property
    def stored(self) -> bool:
        return bool(self.outputs.save)

    def __call__(
        self, exact: Exact | None, others: Others, window_of: WindowOf
    ) -> Iterator[Finished]:
        if exact:
            (key, tags), known = exact.groups, exact.header.of_any_whole.facts
            windows = tags._replace(values=[window_of(number) for number, _ in tags.values])
            yield Finished(
                answers.of_exact(exact, windows, self.outputs.at_least, self.outputs.zone),
                store.table(key, windows, known, exact.readout.stored) if self.stored else None,
            )
        for group, sketch in others:
            yield self.of_sketch(group.key, window_of(group.window), sketch)

    def of_sketch(self, key: Any, window: Window, sketch: Sketch) -> Finished:
        return Finished(
            answers.of_sketch(key, window, sketch, self.outputs.at_least, self.outputs.zone),
            store.row(key, window, sketch) if self.stored else None,
        )
