"""Trims the command's start-up, most of which goes into importing Beam.

This is only for a process that runs nothing but the command, on the in-process runner.
"""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rangef0_beam.cli.deferral import Deferral

# With one of these flags, workers may run in other processes.
_ELSEWHERE = "--runner", "--direct_running_mode", "--direct_embed_docker_python"

# Beam and Arrow import these if they are there, and do without if not.
_ABSENT = frozenset({"pandas", "pymongo", "bson", "IPython", "apache_beam.io.gcp.bigquery"})
# The same goes for these, which only a remote path needs.
_CLOUDS = frozenset(
    {"apitools", "azure", "boto3", "google.api_core", "google.auth", "google.cloud", "hdfs"}
)

# Few jobs use these. Each comes with the names that are imported from it, to use later.
_DEFERRED = {
    "apache_beam.runners.worker.channel_factory": ("GRPCChannelFactory",),
    "apache_beam.runners.worker.worker_id_interceptor": (
        "DataStreamIdInterceptor",
        "WorkerIdInterceptor",
    ),
    "beartype": ("is_subhint", "BeartypeDoorException"),
    "cryptography": ("Fernet",),
    "dateutil": (),
    "fastavro": (
        "parse_schema",
        "schemaless_reader",
        "schemaless_writer",
        "block_reader",
        "Writer",
    ),
    "grpc": (),
    "httplib2": (),
    "importlib.metadata": ("distribution",),
    "proto": ("Message",),
    "pyarrow.compute": (),
    "pyarrow.parquet": (),
    "pytz": (),
    "rich": ("cell_len", "set_cell_size"),
    "urllib.request": ("Request", "urlopen"),
    "yaml": (),
    "zipfile": (),
    "zstandard": (),
}


class _Absent:
    def __init__(self, names: frozenset[str]) -> None:
        self._names = names

    def find_spec(self, name: str, *_: Any, **__: Any) -> None:
        if name in self._names:
            raise ModuleNotFoundError(f"the rangef0 command does without {name}", name=name)


@contextmanager
def trimmed() -> Iterator[None]:
    """For the imports to run in."""
    # NumPy would start a thread for each core, and no job here multiplies large matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if any(argument.startswith(_ELSEWHERE) for argument in sys.argv):
        yield
        return
    remote = any("://" in argument for argument in sys.argv)
    sys.meta_path.insert(0, _Absent(_ABSENT if remote else _ABSENT | _CLOUDS))
    deferral = Deferral(_DEFERRED)
    deferral.begin()
    gc.disable()  # Imports make no garbage worth finding.
    try:
        yield
        from rangef0_beam.cli import tuning
    finally:
        deferral.end()
        gc.freeze()
        gc.enable()
    tuning.apply()
