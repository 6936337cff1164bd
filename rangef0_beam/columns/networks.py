"""The fewest CIDR blocks that make up ranges of addresses."""

from ipaddress import IPv6Address, summarize_address_range

import numpy as np
import pyarrow as pa

from rangef0_beam.columns.addresses import IPV4_SIZE
from rangef0_beam.columns.cells import Integers, narrowed
from rangef0_beam.columns.kinds import ADDRESSES
from rangef0_beam.columns.terms import Terms, joined
from rangef0_beam.sketches.arrays import int64_array


def blocks(lows: Integers, highs: Integers) -> tuple[Integers, pa.Array]:
    """Each block's row among the closed ranges, and its text; in the ranges' order.

    >>> rows, texts = blocks(np.array([1 - 2**32]), np.array([3 - 2**32]))
    >>> rows.tolist(), texts.to_pylist()
    ([0, 0], ['0.0.0.1/32', '0.0.0.2/31'])
    """
    old = np.asarray(lows < 0, bool)
    found = [
        _of_ipv6(row, int(lows[row]), int(highs[row])) for row in np.flatnonzero(~old).tolist()
    ]
    rows, firsts, lasts = np.flatnonzero(old), narrowed(lows[old]), narrowed(highs[old])
    found.append((rows[:0], firsts[:0], firsts[:0]))
    while len(rows):
        # The largest block that may start here, and the largest that fits.
        aligned, fitting = (
            firsts & -firsts,
            1 << np.frexp(lasts - firsts + 1)[1].astype(np.int64) - 1,
        )
        sizes = np.minimum(np.minimum(aligned, fitting), IPV4_SIZE)
        found.append((rows, firsts, 33 - np.frexp(sizes)[1]))
        more = firsts + sizes <= lasts
        rows, firsts, lasts = rows[more], (firsts + sizes)[more], lasts[more]
    rows, firsts, prefixes = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(rows, kind="stable")
    lengths = int64_array(prefixes[order]).cast(pa.string())
    return rows[order], joined(Terms(ADDRESSES).texts(firsts[order]), "/", lengths)


def _of_ipv6(row: int, low: int, high: int) -> tuple[Integers, Integers, Integers]:
    found = list(summarize_address_range(IPv6Address(low), IPv6Address(high)))
    firsts = np.array([int(one.network_address) for one in found], object)
    return np.full(len(found), row), firsts, np.array([one.prefixlen for one in found])
