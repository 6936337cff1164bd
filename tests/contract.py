"""What every kind of sketch must do. A kind's test module subclasses `Contract`."""

import copy
import itertools
import pickle
import random
import zlib
from pathlib import Path

import apache_beam as beam
import pytest

from rangef0_beam import FormatError, MergeError, MergeSketches, ReadSketches, Sketch, WriteSketches
from tests.oracles import holds
from tests.running import run

GOLDEN = Path(__file__).parent / "golden"


class Contract:
    name, version = None, 1  # The golden files are golden/v<version>-<name>-<few or many>.bin.
    few, many = 12, 3000  # `many` records must overflow a sketch made with no options.
    idempotent = True  # Whether a repeated record changes nothing.

    def make(self, **parameters):
        """An empty sketch, coarse enough to be quick. It takes `seed` and `epsilon`."""
        raise NotImplementedError

    def records(self, rng, count):
        raise NotImplementedError

    def add(self, sketch, record):
        raise NotImplementedError

    def truth(self, records):
        """What `estimate` should give, by an exact method."""
        raise NotImplementedError

    def transform(self):
        """The `.PerKey()` that builds sketches like those of `make` from (key, record)."""
        raise NotImplementedError

    def sample(self, count, seed=1):
        return self.records(random.Random(seed), count)

    def build(self, records, **parameters):
        sketch = self.make(**parameters)
        for record in records:
            self.add(sketch, record)
        return sketch

    @pytest.fixture(params=["none", "one", "few", "many"])
    def given(self, request):
        return self.sample({"none": 0, "one": 1, "few": self.few, "many": self.many}[request.param])

    def test_the_estimate_is_sound(self, given):
        estimate = self.build(given).estimate()
        assert holds(estimate, self.truth(given))
        assert estimate.lower <= estimate.value <= estimate.upper
        assert not (estimate.exact and len(given) == self.many)

    def test_copies_are_equal_and_independent_and_take_more_input(self, given):
        sketch, more = self.build(given), self.sample(self.few, seed=2)
        stored, estimate = sketch.to_bytes(), sketch.estimate()
        for twin in (
            type(sketch).from_bytes(stored),
            Sketch.from_bytes(stored),
            pickle.loads(pickle.dumps(sketch)),
            copy.copy(sketch),
            copy.deepcopy(sketch),
        ):
            assert (twin.to_bytes(), twin.estimate()) == (stored, estimate)
            for record in more:
                self.add(twin, record)
            assert holds(twin.estimate(), self.truth(given + more))
        assert sketch.to_bytes() == stored

    def test_any_merge_order_is_sound_and_leaves_its_inputs_alone(self, given):
        parts = [given[i::3] for i in range(3)]
        sketches = [self.build(part) for part in parts]
        stored = [sketch.to_bytes() for sketch in sketches]
        for order in itertools.permutations(sketches):
            merged = self.make()
            for sketch in order:
                assert merged.merge(sketch) is merged
            assert holds(merged.estimate(), self.truth(given))
            self.add(merged, self.sample(1, seed=3)[0])
        assert [sketch.to_bytes() for sketch in sketches] == stored

    def test_merging_with_itself(self, given):
        sketch = self.build(given)
        before = sketch.estimate()
        for other in copy.copy(sketch), sketch:
            merged = (copy.copy(sketch) if other is not sketch else sketch).merge(other).estimate()
            assert merged == before if self.idempotent else holds(merged, self.truth(given * 2))

    def test_different_seeds_refuse_to_merge(self):
        with pytest.raises(MergeError, match=r"seed 1\b.*seed 2\b"):
            self.make(seed=1).merge(self.make(seed=2))

    def test_different_precisions_merge_to_the_coarser(self):
        records, fine = self.sample(self.many), self.make().epsilon
        for order in (fine, fine * 1.6), (fine * 1.6, fine):
            a, b = (self.build(records[i::2], epsilon=e) for i, e in enumerate(order))
            assert a.merge(b).epsilon == fine * 1.6
            assert holds(a.estimate(), self.truth(records))
            assert Sketch.from_bytes(a.to_bytes()).estimate() == a.estimate()

    def test_cut_off_and_damaged_bytes_are_refused(self, given):
        stored, rng = self.build(given).to_bytes(), random.Random(0)
        for at in rng.sample(range(len(stored)), min(len(stored), 60)):
            flipped = stored[:at] + bytes([stored[at] ^ 1 << rng.randrange(8)]) + stored[at + 1 :]
            for damaged in stored[:at], flipped, stored + b"\0":
                with pytest.raises(FormatError):
                    Sketch.from_bytes(damaged)

    def test_nonsense_under_a_valid_checksum_is_refused_or_usable(self):
        body, rng, refused = self.build(self.sample(self.few)).to_bytes()[:-4], random.Random(0), 0
        for _ in range(150):
            at = rng.randrange(7 + body[6], len(body))
            junk = rng.choice([rng.randbytes(1), b"\xff" * rng.randrange(1, 20) + b"\x01", b""])
            forged = body[:at] + junk + body[at + 1 :]
            try:
                sketch = Sketch.from_bytes(forged + zlib.crc32(forged).to_bytes(4, "little"))
            except FormatError:
                refused += 1
            else:
                assert sketch.estimate().lower <= sketch.estimate().upper
        assert refused

    @pytest.mark.parametrize("size", ["few", "many"])
    def test_the_golden_file(self, size):
        """A released file must always open; and the same input must still hash the same."""
        records = self.sample(getattr(self, size))
        stored = (GOLDEN / f"v{self.version}-{self.name}-{size}.bin").read_bytes()
        sketch = Sketch.from_bytes(stored)
        assert sketch.to_bytes() == stored
        assert holds(sketch.estimate(), self.truth(records))
        self.same_hashes(sketch, self.build(records))

    def same_hashes(self, stored, rebuilt):
        assert rebuilt.to_bytes() == stored.to_bytes()

    def test_per_key_through_a_store(self, tmp_path):
        by_key = {"a": self.sample(self.many), "b": self.sample(self.few, seed=2)}
        pairs = [(key, record) for key, records in by_key.items() for record in records]
        run(
            lambda p: (
                p
                | beam.Create(pairs).with_output_types(beam.typehints.Any)
                | self.transform().as_sketches()
                | WriteSketches(tmp_path / "store")
            )
        )
        found = dict(run(lambda p: p | ReadSketches(tmp_path / "store") | MergeSketches.PerKey()))
        assert found.keys() == by_key.keys()
        for key, records in by_key.items():
            assert type(found[key]) is type(self.make())
            assert holds(found[key].estimate(), self.truth(records))
