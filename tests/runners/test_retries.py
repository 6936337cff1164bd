"""A bundle that fails, or whose worker is lost, is run again and changes no answer."""

import re

import apache_beam as beam
import pytest
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from tests.runners import jobs
from tests.running import run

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
    assert found.stores == sorted(map(str, found.folder.iterdir()))
