"""Times whole processes, checks their answers, and prints tables."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

# A child inherits its parent's peak memory, so a small launcher stands between them.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
open(sys.argv[1], "w").write(f"{time.perf_counter() - start} {usage.ru_maxrss}")
sys.exit(os.waitstatus_to_exitcode(status))
"""
_RSS_PER_MB = 10**6 if sys.platform == "darwin" else 10**6 / 1024

_PATIENCE_SECONDS, _MOST_RUNS = 10, 5


@dataclass(frozen=True)
class Job:
    """What follows `python -m`."""

    line: tuple
    cores: int = 2


@dataclass(frozen=True)
class Run:
    times: list
    megabytes: float  # The largest peak of any run.
    answers: dict  # By key: a number from a peer, or a JSON line from rangef0.

    @property
    def seconds(self):
        return min(self.times)

    def over(self, other):
        """The ratio of the best times, and that of the medians."""
        medians = statistics.median(self.times) / statistics.median(other.times)
        return f"{self.seconds / other.seconds:.2f} ({medians:.2f})"

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def peer(name, path):
    return Job(("benchmarks.peers", name, path))


def ours(*arguments, cores=2):
    return Job(("rangef0_beam", *arguments, "--json"), cores)


def pipeline(path):
    return Job(("benchmarks.pipeline", path))


def _warm(job):
    """The system may have dropped an input from its cache, and no job should pay for that."""
    for path in job.line:
        if isinstance(path, Path) and path.is_file():
            with open(path, "rb", buffering=0) as file:
                while file.read(1 << 20):
                    pass


def once(job):
    _warm(job)
    allowed = sorted(os.sched_getaffinity(0))[: job.cores]
    with tempfile.NamedTemporaryFile("r") as usage:
        launch = sys.executable, "-c", _LAUNCHER, usage.name
        done = subprocess.run(
            [*launch, sys.executable, "-m", *map(str, job.line)],
            capture_output=True,
            text=True,
            check=False,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        if done.returncode:
            raise RuntimeError(f"{job.line} failed: {done.stderr}")
        seconds, peak = map(float, usage.read().split())
    lines = done.stdout.splitlines()
    if "--output" in job.line:
        answers = {}
    elif job.line[0] != "benchmarks.peers":
        answers = {str(one["key"]): one for one in map(json.loads, lines)}
    else:
        answers = {key: int(number) for key, number in (line.split(",") for line in lines)}
    return Run([seconds], peak / _RSS_PER_MB, answers)


def race(jobs, turns=_MOST_RUNS, patience=_PATIENCE_SECONDS):
    """Runs named jobs in turns, so that a slow spell of the machine falls on all alike.

    The two quickest take every turn. The others stop when they have used `patience` seconds.
    """
    runs = {name: once(job) for name, job in jobs.items()}
    quickest = sorted(runs, key=lambda name: runs[name].seconds)[:2]
    for _ in range(turns - 1):
        for name, past in runs.items():
            if name in quickest or sum(past.times) < patience:
                run = once(jobs[name])
                peak = max(past.megabytes, run.megabytes)
                runs[name] = Run(past.times + run.times, peak, run.answers)
    return runs


def check(own, exact, *others):
    """The exact runs must agree, and each key's bounds must hold their answer."""
    assert all(run.answers == exact.answers for run in others), "the exact peers disagree"
    assert own.answers.keys() == exact.answers.keys()
    for key, found in own.answers.items():
        assert found["lower"] <= exact.answers[key] <= found["upper"], found


def table(title, headings, rows):
    """Markdown, a row at a time as each is measured."""
    print(f"\n### {title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
