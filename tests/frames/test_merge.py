import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rangef0_beam import FormatError, InputError, MergeError, RangeSketch, frames
from rangef0_beam.io import store
from tests.frames.rows import MEASURES, OUTAGES, READS, estimates, outages, reads, sizes, values
from tests.running import answers

pytestmark = pytest.mark.filterwarnings("error::rangef0_beam.frames.InputWarning")


def _sketched(rows, key="disk", **options):
    return frames.union(rows, key=key, sketches=True, **READS, **options)


def test_keys_are_kept_picked_or_rolled_up(engine):
    rows = reads()
    halves = [_sketched(half, ["disk", "file"]) for half in (rows[:300], rows[300:])]
    assert frames.merge(halves).equals(frames.union(rows, key=["disk", "file"], **READS))
    assert values(frames.merge(halves, key="disk")) == sizes(rows)
    assert values(frames.merge(halves, total=True), None) == sizes(rows, None)
    assert values(frames.merge(halves[0][:0], total=True), None) == {None: 0}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(one[:2] for one in MEASURES),
        ("union", READS | {"bridge": 900}),
        ("union", READS | {"compact": True}),
        ("distinct", {"label": "offset", "algorithm": "kmv"}),
    ],
)
def test_merged_halves_answer_as_the_whole_does(name, options):
    rows = reads(2000, keys=2, space=10**6)
    options = options | {"key": "disk", "reproducible": True, "epsilon": 0.4}
    measure = getattr(frames, name)
    halves = [measure(half, sketches=True, **options) for half in (rows[:900], rows[900:])]
    merged = frames.merge(halves, sketches=True, table_bytes=1)
    assert frames.merge(merged).equals(measure(rows, **options))


def test_a_key_may_be_called_share():
    rows = reads().rename_columns(["share", "file", "offset", "bytes"])
    assert values(frames.merge(_sketched(rows, "share")), "share") == sizes(rows, "share")


def test_boxes_and_compaction():
    rows, axes = reads(40), ["offset+bytes", "bytes+bytes"]
    boxes = frames.volume(rows, key="disk", axes=axes, sketches=True)
    assert frames.merge(boxes, total=True).equals(frames.volume(rows, axes=axes))
    large = _sketched(reads(8000, keys=1, space=10**9))
    (small,) = frames.merge(large, compact=True, sketches=True).to_pylist()
    assert len(small["sketch"]) < 6000 < len(large["sketch"][0].as_py())
    assert small["lower"] < large["value"][0].as_py() < small["upper"]


def test_windows_are_rolled_up_unless_asked_for():
    days = frames.union(outages(), key="service", window="day", sketches=True, **OUTAGES)
    assert frames.merge(days).equals(frames.union(outages(), key="service", **OUTAGES))
    totals = frames.union(outages(), window="day", **OUTAGES).drop_columns("share")
    assert frames.merge(days, total=True, by_window=True).equals(totals)


def test_stores_answer_as_the_command_does(tmp_path):
    for seed in 0, 1:
        pq.write_table(reads(seed=seed), path := tmp_path / "reads.parquet")
        words = "--key disk --key file --start offset --length bytes --bridge 3 --save"
        answers("union", path, *words.split(), tmp_path / f"stores/{seed}.parquet")
    found = frames.merge(tmp_path / "stores").to_pylist()
    lines = answers("merge", tmp_path / "stores")
    assert [([one["key_1"], one["key_2"]], one["value"]) for one in found] == [
        (one["key"], one["value"]) for one in lines
    ]
    total = frames.merge(tmp_path / "stores", total=True).to_pylist()
    assert estimates(total) == estimates(answers("merge", tmp_path / "stores", "--total"))


def test_the_typed_keys_of_a_store(tmp_path):
    (sketch := RangeSketch()).add(1, 5)

    def saved(*keys):
        rows = [store.row(key, store.NO_WINDOW, sketch) for key in keys]
        store.write(str(tmp_path / "s.parquet"), [store.table_of(rows)])
        return tmp_path / "s.parquet"

    assert values(frames.merge(saved(10, 9)), "key") == {9: 5, 10: 5}
    with pytest.raises(MergeError, match=r"no one column can hold \(int and str\)"):
        frames.merge(saved(1, "1"))


def test_another_depth_can_be_read():
    rows = reads(keys=1)
    two, one = (frames.depth(rows, at_least=n, sketches=True, **READS) for n in (2, 1))
    assert frames.merge(two, at_least=3).equals(frames.depth(rows, at_least=3, **READS))
    with pytest.raises(MergeError, match="with at_least=2, and the other with no at_least"):
        frames.merge([two, one])
    with pytest.raises(MergeError, match="no at_least, and the other with at_least=2"):
        frames.merge([one, frames.depth(rows[:0], at_least=2, sketches=True, **READS)])
    with pytest.warns(frames.InputWarning, match="without their column 'facts'"):
        frames.merge(two.drop_columns("facts"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"seed": 1}, "they sample different points"),
        ({"decimals": 1}, "with 1 decimals"),
        ({"bridge": 2}, "no bridge, and the other with bridge=2"),
        ({"label": "file"}, "0 and 1 columns as their label"),
        ({"where": "bytes>3"}, "pass mix_questions=True"),
    ],
)
def test_unlike_sketches_are_refused_even_under_different_keys(options, words):
    both = [_sketched(reads(), exact=True)[:1], _sketched(reads(), **options)[1:2]]
    both[1] = both[1].select(["disk", "sketch", "facts"])
    with pytest.raises(MergeError, match=f"row 1 and the data frame, row 2 are unlike.*{words}"):
        frames.merge(both)
    if "where" in options:
        assert frames.merge(both, mix_questions=True).num_rows == 2


@pytest.mark.parametrize(
    ("columns", "options", "error", "words"),
    [
        ({"k": [1]}, {}, InputError, "no column 'sketch'"),
        ({"sketch": [RangeSketch().to_bytes(), None]}, {}, InputError, "row 2: its sketch is miss"),
        ({"sketch": [b"RF0S"]}, {}, FormatError, "row 1: this stored sketch is damaged"),
        ({"sketch": [RangeSketch().to_bytes()], "facts": ["[1]"]}, {}, InputError, "not the facts"),
        ({"sketch": [RangeSketch().to_bytes()]}, {"at_least": 2}, InputError, "is for depths"),
        ({"sketch": [RangeSketch().to_bytes()]}, {"by_window": True}, MergeError, "no windows"),
        ({"k": [1]}, {"key": "k", "total": True}, ValueError, "takes no key"),
    ],
)
def test_what_is_refused(columns, options, error, words):
    with pytest.raises(error, match=words):
        frames.merge(pa.table(columns), **options)


def test_later_frames_may_have_no_more_keys_or_facts():
    rows = reads()
    plain = _sketched(rows)
    for first, later, name in (
        (_sketched(rows, None), plain, "disk"),
        (plain, _sketched(rows, ["disk", "file"]), "file"),
        (plain.drop_columns("facts"), plain, "facts"),
    ):
        with pytest.raises(MergeError, match=f"frame 2 has the column '{name}'"):
            frames.merge([first, later])
    both = frames.merge([plain, _sketched(rows, ["disk", "file"])], key="disk")
    assert values(both) == sizes(rows)
    with pytest.raises(TypeError, match="paths or data frames, but not both"):
        frames.merge(["a.parquet", plain])


def test_a_key_may_have_the_name_of_one_end_of_a_window():
    rows = pa.table({"window_start": [1, 2], "a": [0, 0], "n": [5, 7]})
    found = frames.union(rows, key="window_start", start="a", length="n", sketches=True)
    assert frames.merge(found)["value"].to_pylist() == [5, 7]
