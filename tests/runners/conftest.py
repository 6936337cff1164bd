import logging
import os
import sys
from pathlib import Path

import pytest

from tests.runners import choices, jobs

# The retries need no server, and `make test-long` runs them.
collect_ignore = ["test_retries.py"] if choices.named() else ["test_command.py", "test_pool.py"]

# Beam stops its job servers at exit, with a warning to a stream that pytest has closed by then.
logging.getLogger("apache_beam.utils.subprocess_server").setLevel(logging.ERROR)


@pytest.fixture(scope="package", autouse=True)
def _reachable():
    """Beam starts some workers as plain `python`, and they must import this checkout."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        patch.setenv("PYTHONPATH", str(choices.ROOT), prepend=os.pathsep)
        yield


@pytest.fixture(scope="package", params=choices.named() or [choices.PROCESSES])
def runner(request):
    return request.param


@pytest.fixture(scope="package")
def log(tmp_path_factory):
    return jobs.Log.generate(tmp_path_factory.mktemp("log") / "reads.csv")


@pytest.fixture(scope="package")
def expected(log):
    return jobs.expected(log)
