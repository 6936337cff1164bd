"""Jobs whose tables spill, against sets of points."""

import json
import random
from collections import defaultdict

import pytest

from rangef0_beam import Dialect
from rangef0_beam.columns.question import Question
from rangef0_beam.io import survey
from rangef0_beam.local.engine import LocalEngine
from rangef0_beam.local.threads import Threads
from rangef0_beam.measures import parcels
from rangef0_beam.measures.jobs import Comparing, Measuring, Merging, Outputs, Progress
from rangef0_beam.measures.union import Union

QUESTION = Question(key="k", start="a", end="b")


@pytest.fixture
def run(tmp_path_factory):
    """Gives a job's answers by key, and checks that it spilled."""

    def run(verb, job, progress=None):
        scratch = tmp_path_factory.mktemp("scratch")
        engine = LocalEngine(str(scratch), Threads(3), progress or Progress())
        results = getattr(engine, verb)(job).results
        assert len(list(scratch.glob("*.spill"))) > 1
        lines = [json.loads(line) for some in results.json_lines() for line in some.splitlines()]
        assert len({line["key"] for line in lines}) == len(lines)
        return {line["key"]: line for line in lines}

    return run


@pytest.fixture
def days(write, run, monkeypatch):
    """Four generated days, as stores and as the points under each key."""
    generator, found = random.Random(1), []
    for day in range(4):
        points, text = defaultdict(set), "k,a,b\n"
        for _ in range(200):
            key, low = f"k{generator.randrange(20) + 5 * day}", generator.randrange(300)
            points[key].update(range(low, low + 10))
            text += f"{key},{low},{low + 9}\n"
        log, progress = write(text, f"{day}.csv"), Progress()
        saved = Outputs(save=f"{log}.parquet")
        job = Measuring([str(log)], QUESTION, Dialect(), Union(), saved, table_bytes=1)
        assert _values(run("measure", job, progress)) == _sizes(points)
        assert progress.read_bytes == progress.total_bytes > 0
        found.append((*survey.survey([saved.save]), points))
    monkeypatch.setattr(parcels, "TABLE_BYTES", 1)
    return found


def _values(answers):
    return {key: line["value"] for key, line in answers.items()}


def _sizes(points):
    return {key: len(some) for key, some in points.items()}


def _together(days):
    points = defaultdict(set)
    for _, day in days:
        for key, some in day.items():
            points[key] |= some
    return [summary for summary, _ in days], points


def test_merging_by_key_and_in_total(run, days):
    stores, points = _together(days)
    assert _values(run("merge", Merging(stores))) == _sizes(points)
    total = len(set().union(*points.values()))
    assert _values(run("merge", Merging(stores, total=True))) == {None: total}


def test_comparing(run, days):
    (first, a), (second, b) = _together(days[:2]), _together(days[2:])
    found = run("compare", Comparing((first, second)))
    assert set(found) == {*a, *b}
    for key, line in found.items():
        expected = a[key] - b[key], a[key] & b[key], b[key] - a[key]
        sizes = [line[part]["value"] for part in ("only_a", "intersection", "only_b")]
        assert sizes == list(map(len, expected))
