"""`compact=True`, as the writer of a pipeline meets it."""

import apache_beam as beam
import pyarrow as pa
import pytest

import rangef0_beam as rf
from rangef0_beam import MergeSketches, RangeF0, RangeSketch
from tests.running import answers, create, run

ROUGH = {"epsilon": 0.1}  # So that a few hundred records outgrow the exact list.
RANGES = [(100 * at, 100 * at + 9) for at in range(600)]
VALUES = [(f"id{n}", 1 + n % 50) for n in range(600)]
REFUNDS = [(f"refund{n}", -7) for n in range(200)]
MEASURES = {
    "RangeF0": (RANGES, 6000),
    "DistinctCount": ([label for label, _ in VALUES], 600),
    "MaxDominance": (VALUES, 15_300),
    "DistinctSum": (VALUES + REFUNDS, 15_300 - 1400),
}


def holds(found, truth):
    """Whether it is an estimate whose bounds hold the truth, and are narrow enough to matter."""
    return not found.exact and 0.7 * truth < found.lower <= truth <= found.upper < 1.3 * truth


def full(ranges):
    sketch = RangeSketch(**ROUGH)
    for one in ranges:
        sketch.add(*one)
    return sketch


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.long] * (name != "RangeF0")) for name in MEASURES],
)
def test_a_transform_and_its_combine_fn_agree(name):
    (records, truth), options = MEASURES[name], {"compact": True, **ROUGH}

    def build(pipeline):
        given = create(pipeline, records * 2)
        return (
            given | getattr(rf, name).Globally(**options).with_fanout(3).as_sketches(),
            given | beam.CombineGlobally(getattr(rf, f"{name}CombineFn")(**options)),
        )

    (sketch,), (estimate,) = run(build)
    assert sketch.is_compact
    assert sketch.estimate() == estimate
    assert holds(estimate, truth)


@pytest.mark.long
def test_records_batches_and_the_library_give_one_sketch():
    rows = [("many", *one) for one in RANGES] + [("few", 1, 5)]
    batch = pa.record_batch(list(map(list, zip(*rows, strict=True))), names=["k", "a", "b"])
    options = {"compact": True, **ROUGH}

    def build(pipeline):
        records = create(pipeline, [(key, (low, high)) for key, low, high in rows])
        batches = create(pipeline, [batch[:300], batch[300:]], "Batches")
        hinted = batches | beam.Map(lambda one: one).with_output_types(pa.RecordBatch)
        columnar = RangeF0.PerKey(key="k", start="a", end="b", **options)
        return (
            records | RangeF0.PerKey(**options).as_sketches(),
            hinted | "Columnar" >> columnar.as_sketches(),
        )

    expected = {"many": full(RANGES).compact(), "few": full([(1, 5)]).compact()}
    assert expected["few"].estimate() == rf.Estimate(5, 5, 5, True)
    for found in run(build):
        assert {key: one.to_bytes() for key, one in found} == {
            key: one.to_bytes() for key, one in expected.items()
        }


@pytest.mark.long
def test_windows_are_stored_and_the_command_rolls_them_up(tmp_path):
    timed = [(0, one) for one in RANGES[:400]] + [(60, one) for one in RANGES[200:]]

    def build(pipeline):
        return (
            create(pipeline, timed)
            | beam.MapTuple(lambda at, one: beam.window.TimestampedValue(("k", one), at))
            | beam.WindowInto(beam.window.FixedWindows(60))
            | RangeF0.PerKey(compact=True, **ROUGH).as_sketches()
            | rf.WriteSketches(tmp_path / "a.parquet")
        )

    (store,) = run(build)
    assert [one["compact"] for one in answers("inspect", store)] == [True, True]
    (total,) = answers("merge", store)
    assert holds(rf.Estimate(*(total[n] for n in ("value", "lower", "upper", "exact"))), 6000)


def test_merge_sketches_compacts_and_leaves_its_input_alone():
    parts = [("k", full(RANGES[:400])), ("k", full(RANGES[200:])), ("alone", full(RANGES))]

    def build(pipeline):
        given = create(pipeline, parts)
        return (
            given | MergeSketches.PerKey(compact=True),
            given | beam.Values() | MergeSketches.Globally(compact=True).with_fanout(2),
            given | "Full" >> MergeSketches.PerKey(),
        )

    pairs, (total,), untouched = run(build)
    for sketch in total, dict(pairs)["k"], dict(pairs)["alone"]:
        assert sketch.is_compact
        assert holds(sketch.estimate(), 6000)
    assert [one.estimate() for _, one in untouched] == [rf.Estimate(6000, 6000, 6000, True)] * 2


@pytest.mark.long
def test_no_input_gives_an_empty_compact_sketch():
    def build(pipeline):
        nothing = create(pipeline, [])
        return (
            nothing | RangeF0.Globally(compact=True).as_sketches(),
            nothing | MergeSketches.Globally(compact=True),
        )

    found = [(one.is_compact, one.estimate()) for (one,) in run(build)]
    assert found == [(True, rf.Estimate(0, 0, 0, True))] * 2


@pytest.mark.parametrize(
    ("transform", "options", "reason"),
    [
        (RangeF0, {"exact": True}, "cannot also be exact"),
        (RangeF0, {"sampler": "affine"}, "not the affine one"),
        (RangeF0, {"bridge": 3}, "a bridge needs an exact sketch"),
        (rf.DistinctCount, {"algorithm": "kmv"}, "no compact form"),
        (rf.CoverageDepth, {}, "no compact form"),
        (rf.DistinctSample, {}, "no compact form"),
        (rf.BoxVolume, {}, "no compact form"),
    ],
)
def test_what_cannot_be_compact_is_refused_as_the_pipeline_is_built(transform, options, reason):
    with pytest.raises(ValueError, match=reason):
        transform.PerKey(compact=True, **options)


def test_merge_sketches_refuses_a_kind_without_a_compact_form():
    with pytest.raises(Exception, match="a DepthSketch has no compact form"):
        run(lambda p: create(p, [("k", rf.DepthSketch())]) | MergeSketches.PerKey(compact=True))


@pytest.mark.extras
def test_yaml():
    from apache_beam.yaml.yaml_transform import YamlTransform

    spec = "{type: RangeF0, config: {key: k, start: a, end: b, epsilon: 0.1, compact: true}}"
    rows = [beam.Row(k="x", a=low, b=high) for low, high in RANGES]

    def build(pipeline):
        from rangef0_beam import yaml

        providers = {"RangeF0": yaml.RangeF0}
        return pipeline | beam.Create(rows) | YamlTransform(spec, providers=providers)

    (found,) = run(build)
    assert holds(found, 6000)
