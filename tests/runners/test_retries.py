"""A bundle that fails, or whose worker is lost, is run again and changes no answer."""

import json
import re

import apache_beam as beam
import pytest
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from rangef0_beam.io import sharding
from rangef0_beam.transforms import launcher
from tests.runners import jobs
from tests.running import answers, run

pytestmark = pytest.mark.long

_PLANNED = "a planned failure in "


class RetryingRunner(FnApiRunner):
    """Neither FnApiRunner nor Prism retries, but the first can rehearse each bundle.

    A rehearsal's output is dropped and its side effects stay, as when a cluster loses a worker.
    Here a bundle is rehearsed until it does not fail, and only the run after that counts.
    """

    def __init__(self, failures):
        super().__init__(bundle_repeat=1)
        self._failures = failures

    def _run_bundle_multiple_times_for_testing(self, *arguments):
        while True:
            try:
                return super()._run_bundle_multiple_times_for_testing(*arguments)
            except Exception as error:
                if not (planned := re.search(f"{_PLANNED}(.*);", str(error))):
                    raise
                self._failures.append(planned[1])


class FailOnce(beam.DoFn):
    """Fails after passing an element on, so that the steps on both sides are left half done."""

    def __init__(self, marker):
        self._marker = marker

    def process(self, element):
        yield element
        if not self._marker.exists():
            self._marker.touch()
            raise RuntimeError(f"{_PLANNED}{self._marker.name};")


def test_bundles_that_fail_or_are_lost_change_nothing(log, expected, tmp_path_factory):
    markers, taps, failures = tmp_path_factory.mktemp("markers"), [], []

    def tap(collection, name):
        taps.append(name)
        step = beam.ParDo(FailOnce(markers / name)).with_output_types(collection.element_type)
        return collection | f"Fail {name}" >> step

    def retrying(build):
        kept = run(build, RetryingRunner(failures))
        assert len(kept) == 2, "the last bundle, like every other, must have finished twice"
        return kept

    found = jobs.run_all(retrying, log, tmp_path_factory.mktemp("retried"), tap)
    assert sorted(failures) == sorted(taps)
    assert {name: getattr(found, name) for name in expected} == expected
    assert [row.offset for row in found.bad_rows] == [log.bad_offset]
    assert not jobs.strays(found)


def test_each_step_of_writing_shards_fails_once(log, tmp_path, monkeypatch):
    """Each fails after its work is done, so that what it wrote is left behind."""
    failures, tried = [], set()

    def fail_once(owner, name):
        step = getattr(owner, name)

        def failing(*arguments):
            done = step(*arguments)
            if name not in tried:
                tried.add(name)
                raise RuntimeError(f"{_PLANNED}{name};")
            return done

        monkeypatch.setattr(owner, name, failing)

    job = "depth", log.path, "--key=key", "--start=start", "--end=end", "--at-least=1", "--shards=3"
    job = *job, "--bad-rows", tmp_path / "bad.jsonl", "--output", tmp_path / "a.jsonl"
    expected = answers(*job, "--save", tmp_path / "s.parquet")
    fail_once(sharding.Dealer, "take")
    fail_once(sharding.Job, "pile")
    fail_once(sharding.Job, "plan")
    fail_once(sharding.Task, "run")
    pipeline = beam.Pipeline(RetryingRunner(failures), argv=[])
    monkeypatch.setattr(launcher, "pipeline_for", lambda *_: pipeline)
    assert answers(*job, "--save", tmp_path / "s.parquet", "--runner=FnApiRunner") == expected
    assert sorted(failures) == ["pile", "plan", "run", "take"]
    assert answers("merge", tmp_path / "s.parquet", "--at-least=1") == expected
    written = [line for file in tmp_path.glob(".a.*/*") for line in file.read_text().splitlines()]
    assert sorted(map(json.loads, written), key=lambda one: one["key"]) == expected
    assert len(list(tmp_path.glob(".*/*"))) == 6
