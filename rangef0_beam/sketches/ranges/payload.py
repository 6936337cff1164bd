"""A range sketch's payload. native/ranges/stored.h is the compiled twin."""

from rangef0_beam.sketches import varint
from rangef0_beam.sketches.positions import BIAS, ZONE_SHIFT, ZONE_SIZE, ZONES, Range
from rangef0_beam.sketches.varint import require

Held = tuple[int, list[Range]]  # A sample's level and ranges.


def dump(raw: bool, samples: list[Held]) -> bytes:
    numbers = [0 if raw else len(samples)]
    for level, ranges in samples:
        numbers.append(level)
        for zone in ZONES:
            own = [one for one in ranges if one[0] >> ZONE_SHIFT == zone]
            numbers.append(len(own))
            previous = zone << ZONE_SHIFT
            for low, high in own:
                blocks = (low >> 64) - (previous >> 64)
                start = varint.zigzag(low % 2**64 - BIAS) if zone and blocks else low - previous
                numbers += [blocks, start, high - low] if zone else [start, high - low]
                previous = low
    return varint.encode(*numbers)


def load(
    stored: memoryview, reproducible: bool, copies: int, top_level: int, capacity: int
) -> tuple[bool, list[Held]]:
    reader = varint.Reader(stored)
    count = reader.number()
    raw = not count
    require(
        reproducible if raw else count in (1, copies),
        "the number of samples does not fit the parameters",
    )
    samples = []
    for _ in range(count or 1):
        level = reader.number()
        require(level <= (top_level if count == copies else 0), "the level is too high")
        ranges: list[Range] = []
        for zone in ZONES:
            size = reader.number()
            require(len(ranges) + size <= capacity, "it holds more ranges than its capacity")
            require(size <= reader.left // 2, "it ends too soon")
            ranges += _load_zone(reader, zone, size, raw)
        samples.append((level, ranges))
    require(not reader.left, "bytes follow the last range")
    return raw, samples


def _load_zone(reader: varint.Reader, zone: int, size: int, raw: bool) -> list[Range]:
    low = origin = zone << ZONE_SHIFT
    ranges: list[Range] = []
    for _ in range(size):
        blocks = reader.number() if zone else 0
        start, span = reader.number(), reader.number()
        low = (
            ((low >> 64) + blocks << 64) + varint.unzigzag(start) + BIAS if blocks else low + start
        )
        inside = low + span < origin + ZONE_SIZE and not (zone and start >> 64)
        require(inside, "a range is out of bounds")
        if ranges:
            follows = ranges[-1] < (low, low + span) if raw else ranges[-1][1] + 1 < low
            require(follows, "ranges are out of order")
        ranges.append((low, low + span))
    return ranges
