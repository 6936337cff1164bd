"""Each entry to compiled code refuses what it could not read safely."""

import numpy as np
import pytest

from rangef0_beam import native

pytestmark = pytest.mark.usefixtures("compiled")

TEXT = np.frombuffer(b"12,345\n", np.uint8)
TWO = np.array([1, 2], np.int64)
HASH = bytes(96)


def i32(*numbers):
    return np.array(numbers, np.int32)


def words(*shape):
    return np.ones(shape, np.uint64)


def askew(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def plan(seed=0, hashes=()):
    return native.engine.Plan(16, False, seed, list(hashes))


def sketch(**options):
    return native.engine.Engine(plan(**options))


def steps(**options):
    return native.engine.Steps(plan(**options), 0)


def table():
    return native.engine.Table(plan())


def count(**changed):
    box = np.zeros((2, 1), np.int64)
    usual = {"words": words(65, 2), "lows": box, "highs": box, "weights": TWO, "buckets": 4}
    return native.counters.count(**usual | changed, levelled=False)


def sample(**changed):
    usual = {"matrix": words(129, 3), "points": words(0, 2), "boxes": words(1, 3)}
    return native.box_volume.sample(**usual | {"coins": 4, "level": 0, "capacity": 9} | changed)


def plain_columns(delimiter=b",", width=2, wanted=(1,), numeric=(False,), text=TEXT):
    return native.scan.plain_columns(text, ord(delimiter), width, True, wanted, numeric)


READERS_OF_TEXT = {
    "hash_strings": lambda *column: native.engine.hash_strings(*column, 1),
    "rows_by_key": lambda *column: native.engine.rows_by_key(*column),
    "table": lambda *column: table().add(*column, TWO, TWO, None, 1, 0, 1000),
    "numbers": lambda *column: native.scan.numbers(*column, 0, ord("."), True),
    "times": lambda *column: native.scan.times(*column),
    "addresses": lambda *column: native.spellings.addresses(*column),
    "narrow_addresses": lambda *column: native.spellings.narrow_addresses(*column),
    "listed_addresses": lambda *column: native.spellings.listed_addresses(*column),
    "known_times": lambda *column: native.spellings.known_times(
        *column, None, TWO.copy(), np.zeros(2, np.uint8)
    ),
    "formatted_times": lambda *column: native.spellings.formatted_times(*column, b"%H", True),
    "json_fields": lambda *column: native.scan.json_fields(*column, [b"a"]),
    "access_fields": lambda *column: native.scan.access_fields(*column, [0]),
}


@pytest.mark.parametrize("read", READERS_OF_TEXT.values(), ids=READERS_OF_TEXT)
def test_offsets_must_rise_inside_the_data(read):
    read(i32(0, 2, 7), TEXT)
    read(i32(0, 0, 0), TEXT[:0])
    for offsets, fault in [
        (i32(), "one offset more"),
        (i32(0, 2, 8), "pass the end"),
        (i32(0, 9, 7), "out of order"),
        (i32(-1, 2, 7), "negative"),
        (i32(2**31 - 1, -(2**31), 7), "negative"),
        (askew(i32(0, 2, 7)), "not aligned"),
        (np.array([0, 2, 7], np.int64), "dtype mismatch"),
        (i32(0, 0, 2, 0, 7)[::2], "contiguous"),
    ]:
        with pytest.raises(ValueError, match=fault):
            read(offsets, TEXT)
    for column in (None, TEXT), (i32(0, 2, 7), None):
        with pytest.raises(TypeError):
            read(*column)


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        (lambda: native.engine.Plan(0, False, 0, []), "capacity"),
        (lambda: plan(hashes=[bytes(95)]), "96 bytes"),
        (lambda: plan(hashes=[b"\xff" * 96]), "below the prime"),
        (lambda: sketch().add(-1, 0), "one zone"),
        (lambda: sketch().add(2, 1), "one zone"),
        (lambda: sketch().add(0, 2**128), "one zone"),
        (lambda: sketch().add(2**128, 2**128), "one zone"),
        (lambda: sketch().add(3 << 129, 3 << 129), "one zone"),
        (lambda: sketch().add_columns(TWO, TWO[:1], None, 1), "length"),
        (lambda: sketch().add_columns(TWO, TWO, words(3), 1), "length"),
        (lambda: sketch().add_columns(TWO, TWO, words(2), 3), "zone"),
        (lambda: sketch().add_columns(askew(TWO), TWO, None, 1), "not aligned"),
        (lambda: sketch().add_sampled(1, 0, []), "copy"),
        (lambda: sketch().add_sampled(0, 129, []), "level"),
        (lambda: sketch().add_sampled(0, 0, [3 << 129]), "one zone"),
        (lambda: sketch().level(1), "copy"),
        (lambda: sketch().ranges(1), "copy"),
        (lambda: sketch().words(3), "zone"),
        (lambda: sketch().tally(1, 0), "copy"),
        (lambda: sketch().tally(0, -1), "level"),
        (lambda: sketch(hashes=[HASH]).tally(0, 136), "level"),
        (lambda: sketch().merge(sketch(seed=1)), "different points"),
        (lambda: sketch().merge(sketch(hashes=[HASH])), "different points"),
        (lambda: sketch(hashes=[HASH] * 3).merge(sketch(hashes=[HASH])), "different points"),
        (lambda: sketch().load(b""), "too soon"),
        (lambda: native.engine.Steps(plan(), 1), "copy"),
        (lambda: steps().add(2 << 129, 2 << 129, 1), "one zone"),
        (lambda: steps().add_columns(TWO, TWO, None, TWO[:1]), "length"),
        (lambda: steps().add_columns(TWO, TWO, None, -TWO), "negative"),
        (lambda: steps().load(bytes(3), -1), "weight"),
        (lambda: steps().histogram(129), "level"),
        (lambda: steps().merge(steps(seed=1)), "different points"),
        (lambda: table().add(i32(0, 1), TEXT, TWO, TWO, None, 1, 0, 9), "length"),
        (lambda: table().add(None, None, TWO, TWO, None, 1, 3, 9), "no such row"),
        (lambda: table().pack(0), "parcel"),
        (lambda: table().unpack(b"\x80" * 9 + b"\x02\x05\x01\0\0\0\0"), "too soon"),
        (lambda: native.scan.count(TEXT, 0), "zero"),
        (lambda: native.scan.offsets_of(TEXT, 0), "zero"),
        (lambda: native.scan.among(TEXT, b"a\0b"), "zero"),
        (lambda: native.scan.among(TEXT, b"ab"), "three"),
        (lambda: plain_columns(width=0), "at least one"),
        (lambda: plain_columns(wanted=[2]), "no such field"),
        (lambda: plain_columns(numeric=[]), "numeric"),
        (lambda: native.scan.numbers(i32(0, 1), TEXT, -1, 46, True), "decimals"),
        (lambda: native.scan.access_fields(i32(0, 1), TEXT, [8]), "no such field"),
        (lambda: count(words=words(64, 2)), "dimensions"),
        (lambda: count(highs=np.zeros((2, 2), np.int64)), "dimensions"),
        (lambda: count(weights=TWO[:1]), "length"),
        (lambda: count(buckets=0), "power of two"),
        (lambda: count(buckets=6), "power of two"),
        (lambda: count(highs=np.full((2, 1), 2**62)), "overflow"),
        (lambda: native.box_volume.distinct(words(2, 0)), "at least one"),
        (lambda: native.box_volume.distinct(askew(words(2, 1))), "not aligned"),
        (lambda: native.box_volume.volume(words(1, 4)), "a label, lows and highs"),
        (lambda: native.box_volume.volume(words(1, 15)), "dimensions"),
        (lambda: native.box_volume.volume(np.array([[0, 2, 1]], np.uint64)), "before it starts"),
        (lambda: native.box_volume.volume(np.array([[1] * 3, [0] * 3], np.uint64)), "sorted"),
        (lambda: sample(boxes=words(1, 5)), "dimensions"),
        (lambda: sample(boxes=np.array([[0, 2, 1]], np.uint64)), "before it starts"),
        (lambda: sample(coins=64), "coins"),
        (lambda: sample(level=-1), "level"),
        (lambda: sample(capacity=0), "capacity"),
    ],
)
def test_a_bad_argument_is_refused(call, fault):
    with pytest.raises(ValueError, match=fault):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: native.engine.hash_rows(None, 1),
        lambda: native.engine.Plan(16, False, 0, None),
        lambda: plan(hashes=[None]),
        lambda: sketch().add_columns(None, None, None, 1),
        lambda: sketch().merge(None),
        lambda: sketch().load(None),
        lambda: steps().add_columns(TWO, None, None, None),
        lambda: native.scan.count(None, 1),
        lambda: native.scan.among(None, b"abc"),
        lambda: plain_columns(text=None),
        lambda: count(weights=None),
        lambda: native.box_volume.distinct(None),
        lambda: native.box_volume.volume(None),
        lambda: sample(points=None),
    ],
)
def test_none_is_no_array(call):
    with pytest.raises(TypeError):
        call()


def test_no_rows_add_no_key():
    empty = table()
    assert empty.add(None, None, TWO[:0], TWO[:0], None, 1, 0, 9) == 0
    assert empty.left() == []


def test_steps_are_not_loaded_over_others():
    full = steps()
    full.add(1, 2, 1)
    with pytest.raises(ValueError, match="only empty"):
        full.load(full.dump(), 1)


def test_a_line_end_as_the_delimiter_is_left_to_the_general_parser():
    assert plain_columns(b"\r", text=np.frombuffer(b"a\r\n", np.uint8)) is None
