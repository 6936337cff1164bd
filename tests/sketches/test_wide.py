"""Limbs give what Python's integers give."""

import operator
import random
from decimal import Decimal
from ipaddress import IPv6Network, collapse_addresses

import numpy as np
import pyarrow as pa
import pytest

from rangef0_beam import Dialect, RangeSketch, native
from rangef0_beam.columns.question import Question
from rangef0_beam.io import paths, reader
from rangef0_beam.io.tally import Tally
from rangef0_beam.measures.parcels import Merger, Sketcher
from rangef0_beam.measures.union import Union
from rangef0_beam.sketches import wide
from rangef0_beam.sketches.wide import Wide

pytestmark = pytest.mark.usefixtures("compiled")

EDGES = [sign * 2**bits + step for bits in (0, 63, 64, 128) for sign in (1, -1) for step in (-1, 0)]
OPERATIONS = [operator.add, operator.sub, operator.lt, operator.le, operator.gt, operator.ge]
OPERATIONS += [operator.eq, np.minimum, np.maximum]


def in_limbs(numbers):
    return Wide(wide.packed(np.array(numbers, object)))


@pytest.mark.parametrize("operation", OPERATIONS)
def test_arithmetic_at_every_carry(operation):
    plain = np.array(EDGES, object)
    others = [np.roll(plain, shift) for shift in range(len(EDGES))]
    for other in others:
        assert (
            operation(in_limbs(plain), in_limbs(other)).tolist() == operation(plain, other).tolist()
        )
    for other in *EDGES, 2**300, np.arange(len(EDGES)) - 5:
        same = np.array(other, object)
        assert operation(in_limbs(plain), other).tolist() == operation(plain, same).tolist()
        assert operation(other, in_limbs(plain)).tolist() == operation(same, plain).tolist()


def test_rows_are_picked_as_in_numpy():
    plain = np.array(EDGES, object)
    for rows in slice(None, None, 3), slice(0), plain > 0, np.array([5, 1, 1]):
        assert in_limbs(plain)[rows].tolist() == plain[rows].tolist()
    assert [in_limbs(plain)[row] for row in (0, -1)] == [EDGES[0], EDGES[-1]]


def test_only_what_fits_is_narrowed():
    for number in EDGES:
        narrowed = in_limbs([0, number]).narrowed()
        assert (narrowed.dtype == np.int64) == (-(2**63) <= number < 2**63)
        assert narrowed.tolist() == [0, number]


def test_the_layout_is_arrows():
    for numbers in EDGES, [2**200, -1]:
        arrows = pa.array(map(Decimal, numbers), wide.ARROW_TYPE)
        assert wide.to_arrow(np.array(numbers, object)) == arrows
        assert Wide.from_arrow(arrows[1:]).tolist() == numbers[1:]


def test_limbs_of_another_shape_are_refused():
    two, three, short = (np.zeros(shape, np.uint64) for shape in [(2, 4), (3, 4), (2, 3)])
    engine = native.engine.Engine(native.engine.Plan(16, False, 0, []))
    for kernel in native.limbs.below, native.limbs.plus, engine.add_wide:
        for left, right in (two, three), (three, two), (two, short), (short, two):
            with pytest.raises(ValueError, match=r"differ in length|four limbs"):
                kernel(left, right)


@pytest.mark.parametrize("first", [0, -5])
def test_a_sketch_takes_limbs_as_it_takes_integers(first):
    rng = random.Random(0)
    lows = [first, *(rng.getrandbits(127) for _ in range(3000))]
    highs = [2**64, *(low + rng.choice([-1, 0, 2**64, 2**100]) for low in lows[1:])]
    ours, theirs = RangeSketch(epsilon=0.3), RangeSketch(epsilon=0.3)
    ours.add_columns(in_limbs(lows), in_limbs(highs), None, 1)
    for low, high in zip(lows, highs, strict=True):
        if low <= high:
            theirs.add(low, high)
    assert ours.to_bytes() == theirs.to_bytes()


@pytest.mark.parametrize("budget", [1000, 1 << 27])
def test_ipv6_goes_from_text_to_the_sketch_without_python_integers(tmp_path, monkeypatch, budget):
    rng = random.Random(1)
    networks = [
        IPv6Network((rng.getrandbits(16) << 112, rng.randint(12, 20)), False) for _ in range(500)
    ]
    (path := tmp_path / "list.txt").write_text(
        "\n".join(["# Both", "1.2.3.0/24", *map(str, networks)])
    )
    monkeypatch.setattr(Wide, "tolist", None)
    sketcher, merger = Sketcher(Union(), True, budget), Merger(Union())

    def tables():
        for task in reader.plan(*paths.find([str(path)]), Question(), Dialect(), 2000):
            for piece in task.read(Tally(), tolerant=False):
                for batch in piece.batches:
                    yield from sketcher.add(batch)
        yield from sketcher.take()

    for table in tables():
        for parcel in table.parcels(1).values():
            merger.add(parcel)
    ((_, sketch),) = merger.take()[0].sketches()
    assert sketch.estimate().value == 256 + sum(
        one.num_addresses for one in collapse_addresses(networks)
    )
