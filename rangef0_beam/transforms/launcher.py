"""Runs one pipeline to its end for a caller who waits: its results, and a clean stop."""

import atexit
import logging
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TextIO

import apache_beam as beam
from apache_beam.options import pipeline_options
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from rangef0_beam.io import paths
from rangef0_beam.io.parts import Parts, Tabulate
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.parts import WriteParts

_POLL_SECONDS = 0.1


def pipeline_for(flags: list[str], cores: int) -> beam.Pipeline:
    """On the runner that the flags name; by default in this process, on every core.

    Beam's own default, DirectRunner, would download Prism.
    """
    options = pipeline_options.PipelineOptions(flags)
    if options.view_as(pipeline_options.StandardOptions).runner not in (None, "FnApiRunner"):
        return beam.Pipeline(options=options)
    if not any(flag.startswith("--direct_num_workers") for flag in flags):
        options.view_as(pipeline_options.DirectOptions).direct_num_workers = cores
    return beam.Pipeline(FnApiRunner(), options)


def shared_folder(pipeline: beam.Pipeline) -> str | None:
    """Where the workers and the caller can both write, if the flags say."""
    folder: str | None = pipeline.options.view_as(pipeline_options.GoogleCloudOptions).temp_location
    return folder


def collect(name: str, rows: Collection, tabulate: Tabulate, scratch: str) -> Callable[[], Parts]:
    """Gives what finds the rows again, once the pipeline has run."""
    listing = paths.join(scratch, f"{name}.txt")
    _ = rows | f"Collect {name}" >> WriteParts(
        scratch, tabulate, partial(_write_listing, path=listing)
    )

    def parts() -> Parts:
        if not paths.exists(listing):
            raise RuntimeError(
                "the workers' results are out of reach: pass a --temp_location that they share"
            )
        with paths.open_bytes(listing) as file:
            return Parts(file.read().decode().splitlines())

    return parts


def run(pipeline: beam.Pipeline, while_waiting: Callable[[], None]) -> None:
    """Another thread waits for the pipeline, so that this one can draw, and heed Ctrl-C."""
    errors: list[BaseException] = []
    result = None if isinstance(pipeline.runner, FnApiRunner) else _submit(pipeline)

    def wait() -> None:
        try:
            if (state := (result or pipeline.run()).wait_until_finish()) != "DONE":
                raise RuntimeError(f"the pipeline ended in the state {state}")
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=wait, daemon=True)
    thread.start()
    try:
        while thread.is_alive():
            thread.join(_POLL_SECONDS)
            while_waiting()
    except KeyboardInterrupt:
        # This fails if Beam started the job server: its handler has stopped it already.
        with suppress(Exception):
            if result is not None:
                result.cancel()
        raise
    if errors:
        raise errors[0]


def _submit(pipeline: beam.Pipeline) -> Any:
    """Beam sets a signal handler as it starts a job server, which only the main thread may."""
    quiet = not logging.getLogger().isEnabledFor(logging.CRITICAL)
    if quiet:
        # Beam's worker threads print tracebacks past the log, even after the job has ended.
        sys.stderr = _MainThreadOnly(sys.stderr)
    try:
        return pipeline.run()
    finally:
        if quiet:
            # Beam warns as it stops a job server at exit. Later handlers run sooner.
            atexit.register(logging.disable)


def _write_listing(parts: list[str], path: str) -> str:
    with paths.replacing(path) as file:
        file.write("".join(f"{part}\n" for part in parts).encode())
    return path


class _MainThreadOnly:
    """A stream that drops what other threads write."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        ours = threading.current_thread() is threading.main_thread()
        return self._stream.write(text) if ours else len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
