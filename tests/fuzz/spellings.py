"""Addresses, lists of them, and times that are not in ISO 8601."""

from datetime import datetime, timedelta
from ipaddress import IPv4Address, IPv6Address

import numpy as np

from rangef0_beam.columns import addresses as address_cells
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.kinds import ADDRESSES
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.numbers import NumberStyle
from rangef0_beam.columns.question import Question
from rangef0_beam.columns.spans import SpanRule
from rangef0_beam.columns.times import TimeStyle
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats import cidr
from rangef0_beam.sketches.arrays import binary_array
from tests.fuzz.mutations import alone, mutated
from tests.fuzz.twins import agreed

_ADDRESS_TOKENS = [bytes([byte]) for byte in b"0019afFgG:::../- \t%#;,@`\0\xb1\xe1"]
_ADDRESS_TOKENS += [b"::", b"//", b" ; ", b"255", b"256", b"128", b"1.2.3.4", "\xa0".encode()]
_TIME_TOKENS = [bytes([byte]) for byte in b"001236  ,.:/-+TtZz[]()_\t\0\xff"]
_TIME_TOKENS += [
    text.encode()
    for text in [
        "am",
        "PM",
        "UTC",
        "gmt",
        "at ",
        " 2024",
        "May",
        "sept",
        "Mon ",
        "\u202f",
        "\xa0",
        "٣",
    ]
]

DATES = ["%d/%b/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d-%b-%Y", "%B %d, %Y", "%d %B %Y"]
DATES += ["%Y-%m-%d", "%Y %b %d", "%a, %d %b %Y", "%A %B %d %Y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%H:%M:%S,%f", "%I:%M %p", "%I:%M:%S%p"]
_ZONES = ["", "", "Z", " UTC", " GMT", " +0100", "-03:30", " GMT+0100 (CET)", "+01[Europe/Paris]"]
_ZONES += [" -0500 EST"]
_PIECES = [f"%{letter}" for letter in "YymdbBaAHIpMSfzZcxXj%"] + [*"  --//::.TZ年", "UTC", "GMT"]


def address(rng, version):
    if version == 4:
        octets = (rng.choice([0, 9, 10, 255, rng.randrange(256)]) for _ in range(4))
        return IPv4Address(bytes(octets))
    groups = (rng.choice([0, 0, 0xFFFF, rng.getrandbits(rng.randint(1, 16))]) for _ in range(8))
    return IPv6Address(b"".join(group.to_bytes(2, "big") for group in groups))


def written(rng, one):
    if one.version == 4:
        return str(one)
    dotted = f"{one.exploded[:30]}{IPv4Address(one.packed[12:])}"
    return rng.choice([str(one), str(one), str(one).upper(), one.exploded, dotted])


def _place(rng):
    one, other = (address(rng, version) for version in rng.choices([4, 6], k=2))
    ends = ["", "", f"/{rng.randint(0, one.max_prefixlen + 1)}"]
    ends.append(rng.choice(["-", " - "]) + written(rng, other))
    return written(rng, one) + rng.choice(ends)


def moment(rng):
    year = rng.choice([1700, 1900, 1969, 2000, 2024, 2068, 2249, rng.randint(1970, 2040)])
    since = timedelta(
        rng.choice([59, rng.randrange(366)]), rng.randrange(86400), rng.randrange(10**6)
    )
    return datetime(year, 1, 1) + since


def _known(rng):
    clock = rng.choice(CLOCKS) + rng.choice(_ZONES)
    date = rng.choice(DATES)
    usual = date + rng.choice([" ", " ", ":", "T", ", ", " at "]) + clock
    pattern = rng.choice(
        [usual, usual, f"[{usual}]", date, f"%a %b %d {clock} %Y", "%Y%m%dT%H%M%SZ"]
    )
    return _loosely(rng, moment(rng), pattern)


def _loosely(rng, when, pattern):
    text = when.strftime(pattern)
    return rng.choice([text, text, text.lower(), text.replace(" 0", "  ").replace("/0", "/")])


def _spoiled(rng, texts, tokens):
    cells = (text.encode() for text in texts)
    return [mutated(rng, cell, tokens) if rng.random() < 0.5 else cell for cell in cells]


def _column(cells):
    return binary_array(np.cumsum([0, *map(len, cells)], dtype=np.int32), alone(b"".join(cells)))


def _places(rng, count):
    return _spoiled(rng, (_place(rng) for _ in range(count)), _ADDRESS_TOKENS)


def _rows(cells):
    return [cells.faults.get(row, value) for row, value in enumerate(cells.values.tolist())]


def addresses(rng):
    cells = _places(rng, rng.choice([1, 24]))
    return agreed(lambda: list(map(_rows, address_cells.read(_column(cells)))), cells)


def address_ranges(rng):
    """The rules for a range's ends, on limbs and on Python's integers."""
    count = rng.choice([1, 2, 24])
    columns = {name: _column(_places(rng, count)) for name in ("start", "end")}
    lengths = [rng.choice([0, 1, -5, 2**63, 2**127, rng.getrandbits(40)]) for _ in range(count)]
    columns["length"] = _column([b"%d" % one for one in lengths])
    far = rng.choice(
        [{}, {"end": "end"}, {"length": "length"}, {"end": "end", "open_until": "ff::"}]
    )
    question = Question(start="start", **far)
    half_open, narrow, either_order = (rng.random() < 0.3 for _ in range(3))
    extra = rng.choice([0, 0, 1, 2**100, 2**300])
    rule = SpanRule(ADDRESSES, half_open, 0, narrow, either_order, extra, packed=not far)

    def converted():
        found, faults, _ = Converter(question, (rule,), Notation()).convert(columns)
        return [batch.to_pylist() for batch in found], faults

    return agreed(converted, (rule, far, {name: one.to_pylist() for name, one in columns.items()}))


def address_lists(rng):
    ends = ["", "", " ", " # é", "#", " // x", " ; SBL1", " ; 1.2.3.4", ";x", "\t;"]
    lines = (rng.choice([_place(rng)] * 5 + [""]) + rng.choice(ends) for _ in range(24))
    data = b"".join(
        line + rng.choice([b"\n", b"\n", b"\r\n", b"\r"])
        for line in _spoiled(rng, lines, _ADDRESS_TOKENS)
    )

    def parsed():
        rows = cidr.AddressList.of(["address"]).parse(Block(data))
        records = range(rows.record_count) if rows.records is None else rows.records.tolist()
        cells = zip(records, rows.columns["address"].to_pylist(), strict=True)
        return list(cells), rows.record_count, rows.rejected, rows.skipped

    return agreed(parsed, data)


def _times(style, cells):
    def read():
        column = _column(cells)
        return _rows(style.read_instants(column, NumberStyle())), _rows(style.read_days(column))

    return agreed(read, (style, cells))


def known_times(rng):
    cells = _spoiled(rng, (_known(rng) for _ in range(24)), _TIME_TOKENS)
    return _times(TimeStyle("+05:30", day_first=rng.choice([None, True, False])), cells)


def formatted_times(rng):
    zone = rng.choice(["", "%z", " %z", " %Z", "Z", " UTC"])
    usual = f"{rng.choice(DATES)} {rng.choice(CLOCKS)}{zone}"
    pattern = rng.choice([usual, "".join(rng.sample(_PIECES, rng.randint(1, 8)))])

    def text():
        offset = rng.choice(["Z", "+0100", "-03:30", "+013015", "+2400"])
        zoned = pattern.replace("%z", offset).replace("%Z", rng.choice(["UTC", "GMT", "EST"]))
        return _loosely(rng, moment(rng), zoned)

    cells = _spoiled(rng, (text() for _ in range(24)), _TIME_TOKENS)
    return _times(TimeStyle("+05:30", pattern), cells)
