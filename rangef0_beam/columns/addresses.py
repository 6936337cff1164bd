"""IP addresses, networks and `a-b` ranges.

An IPv6 address is its own position. IPv4 lies just below zero, so the two families never overlap.
"""

import re
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam import native
from rangef0_beam.columns.cells import Cells, Unreadable, read_singly, rows_where
from rangef0_beam.sketches import wide
from rangef0_beam.sketches.arrays import string_buffers

Address = IPv4Address | IPv6Address
Network = IPv4Network | IPv6Network

PLACES = (IPv4Address, IPv6Address, IPv4Network, IPv6Network)
IPV4_SIZE = 2**32

_OCTET = r"25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d"
_IPV4 = "^" + r"\.".join(f"(?P<{name}>{_OCTET})" for name in "abcd")
_IPV4 += r"(?:/(?P<prefix>3[0-2]|[12]?\d))?$"


def position(address: Address) -> int:
    return int(address) - IPV4_SIZE * (address.version == 4)


def extent(place: Address | Network) -> tuple[int, int]:
    if isinstance(place, IPv4Address | IPv6Address):
        return position(place), position(place)
    return position(place.network_address), position(place.broadcast_address)


def parse(text: str) -> tuple[int, int]:
    """The first and last positions. A network's host bits are ignored.

    >>> first, last = parse("10.0.0.0 - 10.0.1.255")
    >>> last - first + 1
    512
    """
    try:
        if "-" not in text:
            return extent(ip_network(text, strict=False))
        first, last = (ip_address(end) for end in re.split(r"\s*-\s*", text))
    except ValueError:
        raise Unreadable("is not an IP address, network or range") from None
    if first.version != last.version or position(last) < position(first):
        raise Unreadable("is not a rising range within one family of addresses")
    return position(first), position(last)


def is_address(text: str) -> bool:
    if text.count(".") < 3 and text.count(":") < 2:
        return False
    try:
        parse(text)
    except Unreadable:
        return False
    return True


def read(column: pa.Array) -> tuple[Cells, Cells]:
    """The first and last position of each row. The first of the two carries the faults."""
    column = column.cast(pa.binary())
    if not native.compiled:
        return _read_in_python(column)
    buffers = string_buffers(column)
    if narrow := native.spellings.narrow_addresses(*buffers):
        first, last = Cells(narrow[0]), Cells(narrow[1])
        read_singly(column, narrow[2], parse, first, last)
        return first, last
    firsts, lasts, unread = native.spellings.addresses(*buffers)
    faults = {}
    if len(rows := np.flatnonzero(unread)):
        # These are read apart, so that their neighbours do not become Python integers too.
        first, last = (Cells(np.zeros(len(rows), np.int64)) for _ in range(2))
        read_singly(rows_where(column, unread), unread[rows], parse, first, last)
        firsts[rows], lasts[rows] = wide.packed(first.values), wide.packed(last.values)
        faults = {int(rows[row]): reason for row, reason in first.faults.items()}
    return Cells(wide.Wide(firsts).narrowed(), faults), Cells(wide.Wide(lasts).narrowed())


def _read_in_python(column: pa.Array) -> tuple[Cells, Cells]:
    parts = pc.extract_regex(column, _IPV4)
    *octets, prefix = (
        pc.if_else(pc.equal(part, b""), b"32", part).cast(pa.int64()).fill_null(32).to_numpy()
        for part in parts.flatten()
    )
    address = sum((octet << 24 - 8 * i for i, octet in enumerate(octets)), np.int64(-IPV4_SIZE))
    hosts = (1 << 32 - prefix) - 1
    first, last = Cells(address & ~hosts), Cells(address | hosts)
    read_singly(column, parts.is_null().to_numpy(zero_copy_only=False), parse, first, last)
    return first, last
