"""What was assumed, guessed or left out on the way to an answer.

Code that meets such a thing makes a `Note`. Notes travel with the counts of rows, and whoever ends
the job says each cause once: the command under its table or on standard error, and a pipeline in
its log.
"""

import logging
import uuid
from collections.abc import Iterable, Iterator
from typing import ClassVar, NamedTuple

_LOGGER = logging.getLogger("rangef0_beam")


class Note(NamedTuple):
    cause: str  # Notes of one cause differ only in the example that they show.
    text: str  # Whole sentences that name the cause and the cure.


class Notes:
    """One note for each cause. Which one is kept does not depend on the order in which they came.

    >>> list(Notes([Note("guess", "B."), Note("guess", "A.")]))
    [Note(cause='guess', text='A.')]
    """

    def __init__(self, notes: Iterable[Note] = ()) -> None:
        self._texts: dict[str, str] = {}
        self.extend(notes)

    def add(self, cause: str, text: str) -> None:
        self._texts[cause] = min(text, self._texts.get(cause, text))

    def extend(self, notes: Iterable[Note]) -> None:
        for note in notes:
            self.add(*note)

    def __iter__(self) -> Iterator[Note]:
        return map(Note._make, sorted(self._texts.items()))

    def __repr__(self) -> str:
        return f"Notes({list(self)})"


def log(notes: Iterable[Note]) -> None:
    for note in notes:
        _LOGGER.warning("%s", note.text)


class Log:
    """For steps that meet a cause again and again. Its copies in one process tell each once."""

    _told: ClassVar[set[tuple[str, str]]] = set()

    def __init__(self) -> None:
        self._name = uuid.uuid4().hex

    def tell(self, notes: Iterable[Note]) -> None:
        for note in notes:
            if (self._name, note.cause) not in self._told:
                self._told.add((self._name, note.cause))
                log([note])
