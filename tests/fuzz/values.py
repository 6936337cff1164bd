"""Columns of numbers and of times, as text."""

import numpy as np
import pyarrow as pa

from rangef0_beam.columns.numbers import NumberStyle
from rangef0_beam.columns.times import TimeStyle
from rangef0_beam.sketches.arrays import binary_array
from tests.fuzz.mutations import alone, mutated
from tests.fuzz.twins import agreed

_TOKENS = [
    *(bytes([byte]) for byte in b"0019 .,+-eExXTtZz:/_'\t\0\xff"),
    *(text.encode() for text in ["000", "0x", "9" * 19, "−", "１", "٣", "²", "\xa0", "e999", "60"]),
]


def integer(rng):
    edge = rng.choice([2**31, 2**53, 2**63, 2**64, 2**128, 10 ** rng.randint(0, 20)])
    return rng.choice([edge + rng.randint(-2, 1), rng.randrange(10 ** rng.randint(1, 19))])


def number(rng):
    value, sign = integer(rng), rng.choice(["", "", "", "-", "+", " ", "0"])
    digits = str(value)
    cut = rng.randint(0, len(digits))
    fraction = digits[:cut] + rng.choice("..,") + digits[cut:] + "0" * rng.choice([0, 0, 1, 30])
    exponent = f"{fraction}{rng.choice('eE')}{rng.randint(-20, 20)}"
    return sign + rng.choice([digits, digits, hex(value), f"{value:,}", fraction, exponent])


def time(rng):
    year = rng.choice([1, 1677, 1699, 1700, 1900, 1969, 2000, 2024, 2025, 2250, 2251, 2262, 9999])
    month, day = rng.choice([2, rng.randint(1, 13)]), rng.choice([29, rng.randint(0, 31)])
    clock = f"{rng.randint(0, 24):02}:{rng.randint(0, 60):02}"
    if rng.random() < 0.8:
        clock += f":{rng.randint(0, 60):02}" + rng.choice(
            ["", rng.choice(".,") + str(integer(rng))]
        )
    east = f"{rng.choice('+-')}{rng.randint(0, 24):02}"
    clock += rng.choice(["", " "]) + rng.choice(["", "Z", "UTC", east, east + "30", east + ":45"])
    iso = f"{year:04}-{month:02}-{day:02}"
    others = [f"{day:02}/Feb/{year}:{clock}", f"{month}/{day}/{year} {clock} PM"]
    return rng.choice(
        [iso, f"{iso}T{clock}", f"{iso}T{clock}", f"{iso} {clock}", rng.choice(others)]
    )


def _cells(rng, spell):
    cells = [spell(rng).encode() for _ in range(rng.choice([1, 2, 24]))]
    return [mutated(rng, cell, _TOKENS) if rng.random() < 0.4 else cell for cell in cells]


def _column(rng, cells):
    offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    column = binary_array(offsets, alone(b"".join(cells)))
    if rng.random() < 0.2:
        valid = pa.py_buffer(rng.randbytes(len(cells) // 8 + 1))
        column = pa.Array.from_buffers(pa.binary(), len(cells), [valid, *column.buffers()[1:]])
    return column[rng.choice([0, 0, len(cells) // 2]) :]


def _rows(column, cells):
    values = enumerate(zip(column.to_pylist(), cells.values.tolist(), strict=True))
    return [(text, cells.faults.get(row, value)) for row, (text, value) in values]


def numbers(rng):
    column = _column(rng, _cells(rng, number))
    style = NumberStyle(rng.choice([None, None, ".", ","]), rng.random() < 0.5)
    decimals = rng.choice([0, 0, 1, 3, 9, 18])
    return agreed(lambda: _rows(column, style.read(column, decimals)), (style, decimals))


def times(rng):
    column = _column(rng, _cells(rng, time))
    zone = rng.choice(["UTC", "UTC", "America/New_York"])
    style = TimeStyle(zone, day_first=rng.choice([None, True, False]))
    if rng.random() < 0.2:
        return agreed(lambda: _rows(column, style.read_days(column)), style)
    return agreed(lambda: _rows(column, style.read_instants(column, NumberStyle())), style)
