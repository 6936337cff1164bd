"""Takes a pipeline's options, such as --s3_endpoint_url, to workers that Beam starts without."""

import os
import pickle
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import apache_beam as beam
from apache_beam.io.filesystems import FileSystems
from apache_beam.options import pipeline_options as beam_options

T = TypeVar("T")

_GROUPS = (
    "AwsOptions",
    "S3Options",
    "GoogleCloudOptions",
    "AzureOptions",
    "HadoopFileSystemOptions",
)


class FileOptions:
    """Every step that touches files calls `apply` first, or is wrapped by `around`.

    Only the worker processes of Beam's in-process runner need this. Other runners hand the options
    over themselves, and for them nothing is kept here, so no secret gets into a job's graph.
    """

    def __init__(self, pipeline: beam.Pipeline) -> None:
        options, self._values = pipeline.options, dict[str, Any]()
        if options.view_as(beam_options.DirectOptions).direct_running_mode == "multi_processing":
            groups = filter(None, (getattr(beam_options, name, None) for name in _GROUPS))
            names = {name for group in groups for name in dir(options.view_as(group))}
            given = options.get_all_options(drop_default=True)
            self._values = {name: value for name, value in given.items() if name in names}
        self._process = os.getpid()

    def apply(self) -> None:
        if self._values and os.getpid() != self._process:
            FileSystems.set_options(_options_of(pickle.dumps(self._values)))

    def around(self, function: Callable[..., T]) -> Callable[..., T]:
        def step(*arguments: Any) -> T:
            self.apply()
            return function(*arguments)

        return step if self._values else function


@lru_cache(maxsize=1)
def _options_of(values: bytes) -> beam_options.PipelineOptions:
    """One object for all steps, so that they share a client."""
    return beam_options.PipelineOptions([], **pickle.loads(values))
