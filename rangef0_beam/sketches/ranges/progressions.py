"""Arithmetic progressions, and vectors with a range in one coordinate (Pavan and Tirthapura, 5.3).

Progressions with different steps interleave, so they cannot be kept as disjoint ranges. Each copy
takes a progression's sampled points instead, from the lowest level at which those fit.
"""

from collections.abc import Sequence

from rangef0_beam.errors import InputError
from rangef0_beam.sketches import positions
from rangef0_beam.sketches.ranges.plan import Engine, Plan

Stepped = tuple[int, int, int]  # The first and last points on the line, and the step.


def place(plan: Plan, points: range, label: object) -> list[Stepped]:
    """Checks a progression, and gives its pieces on the line."""
    if not isinstance(points, range):
        raise InputError(f"a progression must be a Python range, not {points!r}")
    if abs(points.step) > 1 and not plan.affine:
        raise InputError(f"{points!r} has a step, which needs the option sampler='affine'")
    ascending = points if points.step > 0 else points[::-1]
    if plan.parameters.exact and ascending.step > 1 and ascending[plan.capacity :]:
        raise InputError(f"{points!r} has more separate points than an exact sketch can hold")
    negative = max(0, -(ascending.start // ascending.step)) if label is None else 0
    return [
        (*positions.place(part[0], part[-1], label)[0], part.step)
        for part in (ascending[:negative], ascending[negative:])
        if part
    ]


def add(engine: Engine, plan: Plan, points: range, label: object) -> None:
    for low, high, step in place(plan, points, label):
        if step == 1:
            engine.add(low, high)
        elif (high - low) // step < plan.capacity and not engine.level(0):
            for point in range(low, high + 1, step):
                engine.add(point, point)
        else:
            _add_sampled(engine, plan, low, high, step)


def _add_sampled(engine: Engine, plan: Plan, low: int, high: int, step: int) -> None:
    expected_level = (((high - low) // step + 1) // plan.capacity).bit_length()
    for copy, sampler in enumerate(plan.affine):
        own = engine.level(copy)
        level = max(own, expected_level)
        while sampler.count(low, high, level, step) > plan.capacity:
            level += 1
        while level > own and sampler.count(low, high, level - 1, step) <= plan.capacity:
            level -= 1
        engine.add_sampled(copy, level, sampler.points(low, high, level, step))


def vector_unit(vector: Sequence[object]) -> str:
    return f"vectors of {len(vector)}"


def flatten(plan: Plan, vector: Sequence[object]) -> range:
    """The progression of a vector's points, with the 128 bits shared evenly by its coordinates."""
    if not plan.affine:
        raise InputError(f"{vector!r} is a vector, which needs the option sampler='affine'")
    spans = [i for i, coordinate in enumerate(vector) if isinstance(coordinate, range)]
    if not 1 <= len(vector) <= 128 or len(spans) > 1:
        raise InputError(
            f"a vector has 1 to 128 coordinates, of which at most one is a range, not {vector!r}"
        )
    bits = 128 // len(vector)
    origin, along, stride = 0, range(1), 1
    for index, coordinate in enumerate(vector):
        weight = 1 << bits * (len(vector) - 1 - index)
        if isinstance(coordinate, range):
            along, stride = coordinate, weight
            ends = [coordinate[0], coordinate[-1]] if coordinate else []
        else:
            ends = [positions.integer(coordinate)]
            origin += ends[0] * weight
        if not all(0 <= end < 2**bits for end in ends):
            raise InputError(
                f"{vector!r} is out of range: in {len(vector)} dimensions, "
                f"coordinates run from 0 to 2**{bits} - 1"
            )
    return range(origin + along.start * stride, origin + along.stop * stride, along.step * stride)
