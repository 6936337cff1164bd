"""Which bytes of delimited text lie inside quotes, by the rules that Arrow's parser follows.

A quote opens a field only at the field's start; inside, a doubled quote is a plain one. So a run of
quotes of even length changes nothing. An odd run at what could be a field's start flips the state.
Any other odd run leaves the text outside quotes, whatever came before, and that is what lets a
reader that starts in the middle of a file find its footing.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rangef0_beam.io.search import Offsets, offsets_of

QUOTE = ord('"')

# The most bytes that a quoted field with a line break in it may hold.
QUOTED_LIMIT = 4 << 20


def byte_set(members: bytes) -> NDArray[np.bool_]:
    table = np.zeros(256, bool)
    table[list(members)] = True
    return table


def _odd_runs(text: NDArray[np.uint8], openers: bytes) -> tuple[Offsets, NDArray[np.bool_]]:
    """The last byte of each odd run of quotes, and whether the run flips the state."""
    quotes = offsets_of(text, QUOTE)
    firsts = np.flatnonzero(np.diff(quotes, prepend=-2) != 1)
    lengths = np.diff(firsts, append=len(quotes))
    odd = lengths % 2 == 1
    starts = quotes[firsts[odd]]
    return starts + lengths[odd] - 1, byte_set(openers)[text[starts - 1]] | (starts == 0)


def edges(text: NDArray[np.uint8], openers: bytes) -> Offsets:
    """Where quoted stretches open and close, in turn. The text must start a record.

    `openers` are the bytes after which a field starts.
    """
    runs, flips = _odd_runs(text, openers)
    count = np.cumsum(flips)
    inside = (count - np.maximum.accumulate(np.where(flips, 0, count))) % 2
    changes: Offsets = runs[np.diff(inside, prepend=0) != 0]
    return changes


def outside(quote_edges: Offsets, offsets: Offsets) -> NDArray[np.bool_]:
    result: NDArray[np.bool_] = np.searchsorted(quote_edges, offsets) % 2 == 0
    return result


def none_ahead(read: Callable[[int, int], bytes], at: int) -> bool:
    """Whether no quote comes soon enough to close a field that is open at `at`."""
    stop, window = at + QUOTED_LIMIT + 2, 4096
    while at < stop:
        if QUOTE in read(at, min(at + window, stop)):
            return False
        at, window = at + window, min(16 * window, 1 << 20)
    return True


def early_closes(text: NDArray[np.uint8], openers: bytes) -> Offsets:
    """The quotes that close a field before its end, as the second does in `"a "b" c"`."""
    quotes, borders = offsets_of(text, QUOTE), byte_set(openers + b'"')
    # In well-formed text the quotes take turns to follow and to precede a border.
    before, after = text.take(quotes[::2] - 1), text.take(quotes[1::2] + 1)
    if borders.take(before).all() and borders.take(after).all():
        return quotes[:0]
    found = edges(text, openers)
    firsts = np.flatnonzero(np.diff(quotes, prepend=-2) != 1)
    starts, lengths = quotes[firsts], np.diff(firsts, append=len(quotes))
    # An even run at a field's start opens it and closes it.
    empty = (lengths % 2 == 0) & borders[text[starts - 1]] & outside(found, starts)
    closes = np.union1d(found[1::2], (starts + lengths - 1)[empty])
    early: Offsets = closes[~borders[text[closes + 1]]]
    return early


def is_inside(read: Callable[[int, int], bytes], floor: int, at: int, openers: bytes) -> bool:
    """Whether offset `at`, which follows a line end, is inside quotes. A record starts at `floor`.

    It reads backwards to a quote that settles the matter, or through more text without quotes than
    a quoted field may hold.
    """
    inside, quiet, window = False, 0, 4096
    while quiet <= QUOTED_LIMIT:
        start = max(floor, at - window)
        # A run cut by the window is left to the next one, which ends at this one's first byte.
        data = read(start, at) if start == floor else read(start, at).lstrip(b'"')
        if QUOTE in data:
            _, flips = _odd_runs(np.frombuffer(data, np.uint8), openers)
            settled = np.flatnonzero(~flips)
            inside ^= bool(flips[settled[-1] if len(settled) else 0 :].sum() % 2)
            if len(settled):
                break
            quiet = 0 if len(flips) else quiet + len(data)
        else:
            quiet += len(data)
        if start == floor:
            break
        at -= max(0, len(data) - 1)
        window = min(16 * window, 1 << 20) if len(data) > 1 else 2 * window
    return inside
