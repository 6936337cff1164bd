"""Every runner gives the answers of plain sketches in this process, to the last digit."""

import os
from collections import defaultdict
from functools import partial

import pytest

from rangef0_beam import native
from tests.oracles import covered, holds
from tests.runners import choices, jobs
from tests.running import run

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def found(runner, log, tmp_path_factory):
    return jobs.run_all(
        partial(run, **choices.options(runner)), log, tmp_path_factory.mktemp(runner)
    )


def test_the_expected_answers_are_right_and_overflow_their_sketches(expected, log):
    spans = defaultdict(list)
    for key, span in log.records:
        spans[key].append(span)
    estimates = dict(expected["read"])
    assert all(holds(estimates[key], covered(spans[key])) for key in spans)
    assert {key for key in spans if not estimates[key].exact} == {jobs.HOT, jobs.WARM}
    assert holds(*expected["read_total"], covered([span for _, span in log.records]))
    assert not dict(expected["compared"])[jobs.HOT].intersection.exact
    assert all(both.jaccard.value == 1 for _, both in expected["compared_with_itself"])


def test_the_work_is_done_in_other_processes_on_the_same_engine(found, runner):
    processes, engines = map(set, zip(*found.workers, strict=True))
    assert os.getpid() not in processes
    assert engines == {native.compiled}
    if runner == choices.PROCESSES:
        assert len(processes) == 2


def test_the_file_is_read_in_splits(found):
    assert len(found.workers) >= jobs.SPLITS  # One for each batch, and no batch spans two splits.


@pytest.mark.parametrize(
    "output",
    [
        *("read", "read_total", "read_cramped"),
        *("rows", "rows_total"),
        *("stored", "merged", "merged_total", "compared", "compared_with_itself"),
    ],
)
def test_answers_agree(found, expected, output):
    assert getattr(found, output) == expected[output]


def test_a_bad_row_is_one_dead_letter(found, log):
    (row,) = found.bad_rows
    assert (row.offset, row.column, row.text) == (log.bad_offset, "start", jobs.BAD_CELL)


def test_nothing_is_left_beside_the_stores(found):
    assert not jobs.strays(found)
    assert len(list(found.folder.iterdir())) == 4
    assert len(found.stores) == 3
