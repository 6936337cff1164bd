import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from rangef0_beam import native

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """An archive holds the time, and parallel workers must all give a test the same name."""
    return argname if isinstance(val, bytes) and val.startswith((b"\x1f\x8b", b"PK")) else None


@pytest.fixture
def compiled():
    """Skips a test that needs the compiled engine. In CI, its absence is a failure."""
    if not native.compiled:
        if os.environ.get("CI"):
            pytest.fail("the compiled engine is missing")
        pytest.skip("the compiled engine is missing")


@pytest.fixture(params=["compiled", "python"])
def engine(request, monkeypatch):
    """Runs a test once on each engine."""
    if request.param == "compiled":
        request.getfixturevalue("compiled")
    else:
        monkeypatch.setattr(native, "compiled", False)
    return request.param


@pytest.fixture(autouse=True, scope="session")
def _interruptible_children():
    """A shell's background job ignores Ctrl-C, and its children would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def real_data():
    folder = os.environ.get("RANGEF0_REAL_DATA")
    if not folder:
        pytest.skip("RANGEF0_REAL_DATA is not set")
    return Path(folder)


@pytest.fixture
def write(tmp_path):
    """Writes text, as UTF-8 with its line ends as given, or bytes; and gives the path."""

    def write(content, name="log.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
