"""What the command does to its own process to start sooner."""

import importlib
import inspect
import json
import os
import subprocess
import sys

import apache_beam as beam
import pytest

from rangef0_beam.cli.deferral import Deferral

_REPORT = """
import json, sys
from rangef0_beam.cli import run, startup
status = run(sys.argv[1:], startup.trimmed)
from apache_beam.runners.worker.statesampler import StateSampler
from apache_beam.transforms import core
tuned = StateSampler.__init__.__defaults__ == (4,), core.get_function_args_defaults.__name__
print(json.dumps([status, sorted(set(startup._DEFERRED) & set(sys.modules)), *tuned]))
"""


@pytest.fixture
def deferral(write, tmp_path, monkeypatch):
    write("VALUE = 7\ndef double(x): return 2 * x\n", "heavy/__init__.py")
    write("class Base: kind = 'real'\n", "heavy/part.py")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    deferral = Deferral({"heavy": ("double", "Base", "HeavyException")})
    deferral.begin()
    yield deferral
    deferral.end()
    for name in "heavy", "heavy.part":
        sys.modules.pop(name, None)


def is_loaded():
    return "VALUE" in vars(sys.modules.get("heavy", sys))


def test_a_deferred_library_is_imported_by_its_first_use(deferral):
    import heavy
    from heavy import HeavyException, double
    from heavy.part import Base

    inspect.getmodule(inspect.currentframe())
    deferral.end()
    assert "heavy" not in sys.modules
    assert issubclass(KeyError, HeavyException)
    assert (double(4), Base.kind, heavy.VALUE) == (8, "real", 7)
    assert is_loaded()


def test_a_deferred_class_can_be_derived_from_and_a_missing_module_stays_missing(deferral):
    from heavy.part import Base

    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("heavy.missing")

    assert not issubclass(int, Base)
    assert not is_loaded()

    class Derived(Base):
        pass

    assert issubclass(Derived, Base)
    assert isinstance(Derived(), Base)
    assert not isinstance(7, Base)


def test_a_name_that_was_not_foreseen_comes_from_the_real_library(deferral):
    importlib.import_module("heavy.part")
    assert not is_loaded()
    from heavy import VALUE

    assert VALUE == 7
    assert is_loaded()
    assert inspect.isclass(importlib.import_module("heavy.part").Base)


@pytest.mark.skipif(not beam.__version__.startswith("2.78."), reason="tuned for Beam 2.78")
def test_a_plain_job_loads_no_deferred_library_and_tunes_beam(write):
    line = "union", write("a,b\n1,10\n"), "--start", "a", "--end", "b", "--json"
    done = subprocess.run([sys.executable, "-c", _REPORT, *line], capture_output=True, check=True)
    answer, report = map(json.loads, done.stdout.splitlines())
    assert answer["value"] == 10
    assert report == [0, [], True, "remembered"]


@pytest.mark.parametrize("flags", [[], ["--direct_running_mode=multi_threading"]])
def test_a_job_that_needs_deferred_libraries_gets_them(write, tmp_path, flags):
    path, store = write('k,j,a,b\n"x",é,1,10\n\ny,z,2,3\n'), tmp_path / "store"
    keys = "--key", "k", "--key", "j"
    for line in (
        ("union", path, *keys, "--start", "a", "--end", "b", "--save", store),
        ("merge", store),
    ):
        command = sys.executable, "-m", "rangef0_beam", *line, "--json", *flags
        done = subprocess.run(command, capture_output=True, check=True)
        assert [json.loads(one)["value"] for one in done.stdout.splitlines()] == [10, 2]


@pytest.mark.parametrize("remote", [False, True])
def test_cloud_libraries_are_imported_only_for_a_remote_path(write, tmp_path, remote):
    write("print('boto3 was imported')\nraise ModuleNotFoundError\n", "libraries/boto3.py")
    path = "nowhere://log.csv" if remote else write("a,b\n1,10\n")
    done = subprocess.run(
        [sys.executable, "-m", "rangef0_beam", "union", path, "--start", "a", "--end", "b"],
        capture_output=True,
        text=True,
        check=False,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "libraries"), *sys.path])},
    )
    assert (done.returncode, "boto3 was imported" in done.stdout) == (int(remote), remote)
