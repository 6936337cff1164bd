"""Fuzzes for some time, and lists each finding with the case that repeats it.

The cases run in a child process, so that a crash or an endless loop is one more finding.
"""

import argparse
import faulthandler
import multiprocessing
import signal
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

from rangef0_beam import native
from tests.fuzz.targets import TARGETS, run_case

MOST_CPU_SECONDS = 20  # For one case.


class Scores:
    """Counts for each target, in memory that outlives the child."""

    def __init__(self, names, first):
        self.names, self.first = names, first
        self.cases, self.accepted, self.findings, self.seconds = (
            multiprocessing.RawArray(kind, len(names)) for kind in "qqqd"
        )
        self.current = multiprocessing.RawValue("q")

    @property
    def case(self):
        at = self.current.value
        return self.names[at], self.first + self.cases[at] - 1

    def report(self, what):
        print("FINDING {}:{}".format(*self.case), what, file=sys.stderr, flush=True)


def work(scores, deadline):
    """Gives each target an equal share of the time."""
    faulthandler.register(signal.SIGPROF, chain=True)
    shown = Counter()
    while time.time() < deadline:
        at = scores.current.value = min(range(len(scores.names)), key=scores.seconds.__getitem__)
        scores.cases[at] += 1
        signal.setitimer(signal.ITIMER_PROF, MOST_CPU_SECONDS)
        started = time.process_time()
        try:
            scores.accepted[at] += run_case(*scores.case)
        except Exception as error:
            scores.findings[at] += 1
            last = traceback.extract_tb(error.__traceback__)[-1]
            place = at, type(error), last.filename, last.lineno
            brief = f"{type(error).__name__} in {last.name}: {str(error)[:150]!a}"
            shown[place] += 1
            if shown[place] <= 5:
                scores.report(brief if shown[place] > 1 else traceback.format_exc())
        scores.seconds[at] += time.process_time() - started


def fuzz(scores, seconds):
    deadline = time.time() + seconds
    while time.time() < deadline:
        child = multiprocessing.get_context("fork").Process(target=work, args=(scores, deadline))
        child.start()
        child.join()
        if child.exitcode:
            slow = child.exitcode == -signal.SIGPROF
            scores.findings[scores.current.value] += 1
            scores.seconds[scores.current.value] += MOST_CPU_SECONDS if slow else 1
            scores.report("took too long" if slow else f"crashed with status {child.exitcode}")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("only", nargs="*", help="targets, or cases such as numbers:17")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--sanitized", action="store_true", help="insist on a sanitized build")
    options = parser.parse_args()
    if not native.compiled:
        parser.error("the compiled engine is missing")
    if options.sanitized and b"__asan_init" not in Path(native.engine.__file__).read_bytes():
        parser.error(f"{native.engine.__file__} was built without the sanitizers")
    named = [one.partition(":") for one in options.only or TARGETS]
    if any(name not in TARGETS for name, _, _ in named):
        parser.error(f"the targets are {', '.join(TARGETS)}")
    for name, _, number in named:
        if number:
            print(f"{name}:{number}", "accepted" if run_case(name, int(number)) else "refused")
    if not (names := [name for name, _, number in named if not number]):
        return 0
    fuzz(scores := Scores(names, options.first), options.seconds)
    columns = scores.cases, scores.accepted, scores.findings, scores.seconds
    rows = [*zip(names, *columns, strict=True), ("total", *map(sum, columns))]
    print(f"{'target':12}{'cases':>12}{'accepted':>12}{'findings':>12}{'CPU s':>12}")
    for name, *numbers in rows:
        print(f"{name:12}" + "".join(f"{number:12,.0f}" for number in numbers))
    return int(any(scores.findings) or not all(scores.cases))


if __name__ == "__main__":
    sys.exit(main())
