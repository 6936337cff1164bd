"""Small, seeded damage to bytes."""

import re

import numpy as np

from rangef0_beam.sketches import varint

# Stored numbers at the edges of the types that hold them.
EDGES = [
    varint.encode(max(0, min(2**bits + step, 2**128 - 1)))
    for bits in (0, 1, 6, 7, 8, 31, 32, 56, 62, 63, 64, 126, 127, 128)
    for step in (-1, 0, 1)
] + [b"\x80\x00", b"\xff" * 19, bytes(8), np.float64("nan").tobytes(), np.float64("inf").tobytes()]


def mutated(rng, data, tokens, most=4):
    """The bytes after from 1 to `most` changes, some of which put in one of the tokens."""
    data = bytearray(data)
    for _ in range(min(rng.randint(1, most), rng.randint(1, most))):
        # Headers and counts lie near the ends.
        near = min(len(data), int(rng.expovariate(1 / 12)))
        at = rng.choice([near, len(data) - near, *[rng.randint(0, len(data))] * 3])
        size = rng.choice([1, 1, 1, 2, 8, rng.randint(1, 70)])
        match rng.randrange(12):
            case 0 | 1 if at < len(data):
                data[at] ^= 1 << rng.randrange(8)
            case 2 if at < len(data):
                data[at] = (data[at] + rng.choice([-1, 1])) % 256
            case 3:
                data[at : at + size] = rng.randbytes(size)
            case 4:
                del data[at : at + size]
            case 5:
                del data[at:]
            case 6:
                source = rng.randint(0, len(data))
                data[at:at] = data[source : source + size]
            case 7 | 8:
                data[at:at] = rng.choice(tokens)
            case _:
                data[at : at + 1] = rng.choice(tokens)
    return bytes(data)


def damaged_numbers(rng, data):
    """Often just one varint is changed, so that what follows it can still be read."""
    numbers = list(re.finditer(rb"[\x80-\xff]*[\0-\x7f]", data))
    if not numbers or rng.random() < 0.4:
        return mutated(rng, data, EDGES)
    start, end = rng.choice(numbers[: rng.choice([6, 24, None])]).span()
    flipped = bytearray(data[start:end])
    flipped[rng.randrange(end - start)] ^= 1 << rng.randrange(7)
    other = rng.choice([flipped, rng.choice(EDGES), varint.encode(rng.randrange(200))])
    return data[:start] + other + data[end:]


def alone(data):
    """The bytes in an allocation of just their size, so that a sanitizer sees any read beyond."""
    return np.frombuffer(data, np.uint8).copy()
