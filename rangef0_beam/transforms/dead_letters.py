"""Dead letters, in the shape that Beam's own transforms give to an error handler."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import apache_beam as beam
from apache_beam.transforms.error_handling import ErrorHandler

from rangef0_beam.errors import InputError
from rangef0_beam.transforms.combining import Collection, typed
from rangef0_beam.transforms.configurable import Configurable

TAG = "bad"

T = TypeVar("T", bound="TakesRecords")


def letter(element: Any, message: str) -> Any:
    return beam.pvalue.TaggedOutput(TAG, (element, (InputError, message, [])))


class TakesRecords(Configurable):
    """A transform whose bad records stop the job, unless it is given an error handler."""

    _error_handler: ErrorHandler | None = None

    def with_error_handler(self: T, error_handler: ErrorHandler | None) -> T:
        """Sends each bad record to the handler, as `(record, (InputError, message, []))`."""
        return self._changed(_error_handler=error_handler)

    def __getstate__(self) -> dict[str, Any]:
        # Runners pickle composite transforms, and a handler or a mask holds the whole pipeline.
        return {
            n: value for n, value in vars(self).items() if n not in ("_error_handler", "_masks")
        }

    def _routed(self, collection: Collection, label: str, step: Any, output: Any) -> Collection:
        """Applies a ParDo that may emit `letter`s, and gives its main output."""
        step = step.with_output_types(output)
        if self._error_handler is None:
            return typed(collection | label >> step, output)
        outputs = collection | label >> step.with_outputs(TAG, main="good")
        self._hand_over(outputs[TAG])
        return typed(outputs.good, output)

    def _hand_over(self, letters: Collection) -> None:
        if self._error_handler is not None:
            self._error_handler.add_error_pcollection(typed(letters, Any))

    def _guarded(
        self, collection: Collection, label: str, fn: Callable[[Any], list[Any]], output: Any
    ) -> Collection:
        """A FlatMap in which an `InputError` makes a dead letter, if those are taken."""
        if self._error_handler is None:
            return collection | label >> beam.FlatMap(lambda one: fn(one)).with_output_types(output)

        def attempt(element: Any) -> Iterator[Any]:
            try:
                yield from fn(element)
            except InputError as error:
                yield letter(element, str(error))

        return self._routed(collection, label, beam.FlatMap(attempt), output)
