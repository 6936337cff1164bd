"""Notes reach the user of a data frame as Python's warnings."""

import inspect
import warnings
from collections.abc import Iterable, Iterator

from rangef0_beam.io.tally import Tally
from rangef0_beam.notes import Note, Notes


class InputWarning(UserWarning):
    """Something was assumed, guessed or left out on the way to an answer."""


def warn(notes: Iterable[Note]) -> None:
    """Each cause once, at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("rangef0_beam.", "contextlib")):
        frame, level = frame.f_back, level + 1
    for note in Notes(notes):
        warnings.warn(note.text, InputWarning, stacklevel=level)


def of_whole_read(tally: Tally, bad_rows: str | None) -> Iterator[Note]:
    yield from tally.conclude().notes
    if count := tally.rows_set_aside:
        rows = "1 bad row was" if count == 1 else f"{count:,} bad rows were"
        yield Note("bad rows", f"{rows} set aside in {bad_rows}.")
