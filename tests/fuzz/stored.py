"""Stored sketches, parcels and stores, damaged so that the damage gets past any checksum."""

import json
import random
import tempfile
import zlib
from functools import cache, partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

import rangef0_beam as rf
from rangef0_beam.io import paths, store
from rangef0_beam.measures.union import Union
from rangef0_beam.sketches.sketch import KINDS, head_of
from tests.fuzz.mutations import EDGES, alone, damaged_numbers, mutated
from tests.fuzz.twins import Refusal, agreed, engine, outcome

# So coarse that a few hundred records make each sketch sample.
_COARSE = {"epsilon": 0.7, "delta": 0.25}


def _add_range(sketch, rng):
    label = rng.choice([None, None, "a", 7])
    low = rng.getrandbits(127 if label is None and rng.random() < 0.2 else 40)
    low -= rng.choice([0, 2**39])
    sketch.add(low, low + rng.getrandbits(rng.randint(1, 20)), label)


def _add_label(sketch, rng):
    number = rng.getrandbits(20)
    sketch.add(rng.choice([number, str(number), b"%d" % number, (number, ("é", -(2**70)))]))


def _add_box(dimensions, sketch, rng):
    lows = [rng.randint(-9999, 9999) for _ in range(dimensions)]
    sketch.add([(low, low + rng.randrange(30)) for low in lows])


def _compact(epsilon, **options):
    """Finer than the others, or its matrix would have only a few bits."""
    return rf.RangeSketch(epsilon / 4, **options).compact()


_SAMPLERS = [{}, {"sampler": "affine"}, {"reproducible": True}]
_RECIPES = [
    *((rf.RangeSketch, options, _add_range) for options in _SAMPLERS),
    (rf.RangeSketch, {"exact": True}, _add_range),
    *((_compact, {"reproducible": flag}, _add_range) for flag in (False, True)),
    *((rf.DepthSketch, options, _add_range) for options in _SAMPLERS),
    *((rf.BoxSketch, options, partial(_add_box, 2)) for options in _SAMPLERS),
    (rf.BoxSketch, {}, partial(_add_box, 3)),
    (rf.KmvSketch, {}, _add_label),
    (rf.OccupancySketch, {}, _add_label),
    (rf.BjkstSketch, {}, _add_label),
    (rf.DistinctSampleSketch, {}, _add_label),
    (rf.RectangleCountSketch, {}, partial(_add_box, 2)),
    (rf.BoxMomentSketch, {"k": 2}, partial(_add_box, 2)),
    (rf.BoxMomentSketch, {"k": 1, "support": 10**6}, partial(_add_box, 1)),
    (rf.BoxSampleSketch, {}, partial(_add_box, 2)),
]
assert len({kind for kind, _, _ in _RECIPES} - {_compact}) == len(KINDS), (
    "a kind of sketch has no recipe"
)


@cache
def _example(recipe, records):
    kind, options, add = _RECIPES[recipe]
    sketch, rng = kind(**_COARSE, **options), random.Random(records)
    for _ in range(records):
        add(sketch, rng)
    return sketch.to_bytes()


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


def _damaged_sketch(rng, whole):
    # Damage to the head seldom lets the payload be read, so most cases spare it.
    start = len(head_of(whole)) if rng.random() < 0.85 else 4
    return sealed(whole[:start] + damaged_numbers(rng, whole[start:-4]))


def sketches(rng):
    whole = _example(rng.randrange(len(_RECIPES)), rng.choice([0, 1, 4, 4, 40, 1500, 1500]))
    data = _damaged_sketch(rng, whole)

    def opened():
        sketch = rf.Sketch.from_bytes(alone(data).data)
        return sketch.to_bytes(), sketch.estimate()

    found = agreed(opened, data, same_words=False)
    if not isinstance(found, Refusal):
        assert rf.Sketch.from_bytes(found[0]).estimate() == found[1], data
        with engine(compiled=rng.random() < 0.8):
            _merge(data, rng.choice([whole, data]))
    return found


def _merge(ours, theirs):
    """Whatever opens can be merged, stored and opened again, unless the merge is refused."""
    try:
        merged = rf.Sketch.from_bytes(ours).merge(rf.Sketch.from_bytes(theirs))
    except rf.MergeError:
        return
    assert rf.Sketch.from_bytes(merged.to_bytes()).estimate() == merged.estimate(), ours


def parcels(rng):
    measure = Union(**_COARSE, **rng.choice([*_SAMPLERS, {"compact": True}]))
    numbers, rows = np.random.default_rng(rng.getrandbits(32)), rng.choice([1, 5, 30])
    keys = pa.array([rng.choice([b"", b"a", b"eight by", b"a longer key"]) for _ in range(rows)])
    lows = numbers.integers(-(2**20), 2 ** rng.choice([8, 62]), rows)
    labels = rng.choice([None, numbers.integers(0, 2**64, rows, np.uint64)])
    table = measure.table(measure.header)
    list(table.add(keys, [lows, lows + 9, labels], 2**30))
    (whole,) = table.pack(1)
    given = [whole] * rng.randint(0, 1) + [damaged_numbers(rng, whole)]

    def unpacked():
        table = measure.table(measure.header)
        for parcel in given:
            table.unpack(parcel)
        # In a merge, each engine keeps its own choice of the ranges around the sampled points.
        return {
            key: sketch.to_bytes() if len(given) == 1 else sketch.estimate().value
            for key, sketch in table.drain()
        }

    return agreed(unpacked, given, same_words=False)


_KEYS = ["", "a", "é", 7, 1.5, b"\xff"]
_ODD_JSON = [
    None,
    "",
    "zz",
    -1,
    1.5,
    True,
    [],
    [[]],
    {},
    {"bytes": 1},
    {"date": "x"},
    {"a": 1, "b": 2},
]
_ODD_TYPES = [
    pa.binary(),
    pa.large_binary(),
    pa.string(),
    pa.int64(),
    pa.timestamp("ms"),
    pa.null(),
]


def _contents(path):
    return [
        (key, window, sketch.to_bytes())
        for file in paths.find([str(path)])
        for key, window, sketch in store.read_all(store.summary(file))
    ]


def _rewrite(rng, path):
    """Leaves sound Parquet that breaks a rule of stores, as another program might write it."""
    table = parquet.ParquetFile(path).read(use_threads=False)
    ((name, text),) = table.schema.metadata.items()
    index = rng.randrange(table.num_columns)
    field, cells = table.field(index), table[index].to_pylist()
    match rng.randrange(4):
        case 0:
            text = mutated(rng, text, [json.dumps(odd).encode() for odd in _ODD_JSON])
        case 1:
            fields = json.loads(text)
            text = json.dumps(
                fields | {rng.choice([*fields, "label_parts", "facts"]): rng.choice(_ODD_JSON)}
            )
        case 2:
            kind = rng.choice(_ODD_TYPES)
            try:
                column = table[index].cast(kind)
            except pa.ArrowException:
                column = pa.nulls(len(table), kind)
            table = table.set_column(index, field.name, column)
        case 3:
            odd = {
                "key": json.dumps(rng.choice(_ODD_JSON))[: rng.choice([None, -1])],
                "key_is_json": True,
                "sketch": _damaged_sketch(rng, table["sketch"][0].as_py()),
            }
            cells[rng.randrange(len(cells))] = rng.choice([None, odd.get(field.name)])
            table = table.set_column(index, field, pa.array(cells, field.type))
    parquet.write_table(table.replace_schema_metadata({name: text}), path)


def stores(rng):
    sketch = rf.Sketch.from_bytes(_example(rng.randrange(len(_RECIPES)), 4))
    window = rng.choice([store.NO_WINDOW, (0, 10**6)])
    rows = [store.row(key, window, sketch) for key in rng.sample(_KEYS, 3)]
    table = store.table_of(rows)
    with tempfile.TemporaryDirectory() as folder:
        store.write(str(path := Path(folder) / "day.parquet"), [table])
        before, rewritten = _contents(path), rng.random() < 0.5
        if rewritten:
            _rewrite(rng, path)
        else:
            path.write_bytes(mutated(rng, path.read_bytes(), EDGES, most=2))
        found = outcome(lambda: _contents(path))
    if isinstance(found, Refusal):
        assert path.name in found.message, f"the file is not named: {found.message}"
    elif not rewritten:
        assert found == before, f"damage went unnoticed: {found} was {before}"
    return found
