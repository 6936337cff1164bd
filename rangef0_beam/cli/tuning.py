"""Takes fixed costs out of Beam's in-process runner, in a process that runs only the command.

None of this changes a result, and each step does nothing on a Beam that lacks what it tunes.
"""

import pickle
from types import SimpleNamespace
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.internal import cloudpickle_pickler
from apache_beam.runners.worker import statesampler
from apache_beam.transforms import core

_SAMPLING_MILLISECONDS = 4


def apply() -> None:
    _remember_signatures()
    _sample_often()
    _leave_pickles_unpacked()
    # This reads and tokenises each DoFn's source, only to warn its author.
    vars(core)["_check_fn_use_yield_and_return"] = lambda _: False
    beam.coders.registry.register_coder(pa.RecordBatch, _BatchCoder)


def _remember_signatures() -> None:
    """Beam works out the signature of each method of each DoFn six times, inherited ones too."""
    inspect = getattr(core, "get_function_args_defaults", None)
    if inspect is None:
        return
    known: dict[Any, Any] = {}

    def remembered(method: Any) -> Any:
        function = getattr(method, "__func__", None)
        if function is None:
            return inspect(method)
        if function not in known:
            known[function] = inspect(method)
        return tuple(map(list, known[function]))

    vars(core)["get_function_args_defaults"] = remembered


def _sample_often() -> None:
    """A bundle ends only when the thread that times its steps wakes, from a sleep of 200 ms."""
    create = statesampler.StateSampler.__init__
    if create.__defaults__ == (getattr(statesampler, "DEFAULT_SAMPLING_PERIOD_MS", None),):
        create.__defaults__ = (_SAMPLING_MILLISECONDS,)


def _leave_pickles_unpacked() -> None:
    """Beam packs each step with bzip2 for its way to the workers, which here are threads."""
    if hasattr(cloudpickle_pickler, "bz2"):
        vars(cloudpickle_pickler)["bz2"] = SimpleNamespace(
            compress=lambda data, **_: data, decompress=lambda data: data
        )


class _BatchCoder(beam.coders.Coder):
    """For its metrics, Beam would pickle dozens of batches only to learn their size."""

    def encode(self, value: pa.RecordBatch) -> bytes:
        return pickle.dumps(value)

    def decode(self, encoded: bytes) -> pa.RecordBatch:
        return pickle.loads(encoded)

    def estimate_size(self, value: pa.RecordBatch) -> int:
        return int(value.get_total_buffer_size())
