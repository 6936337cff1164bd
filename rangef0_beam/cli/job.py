"""Runs one pipeline for the command: its scratch files, its progress, and a clean stop."""

import atexit
import logging
import os
import shutil
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from typing import Any, TextIO

import pyarrow as pa
from apache_beam.io.filesystems import FileSystems
from apache_beam.metrics.metric import MetricsFilter
from apache_beam.options.pipeline_options import GoogleCloudOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from rangef0_beam.cli import beam_options
from rangef0_beam.io import paths
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.parts import WriteParts, read_part
from rangef0_beam.transforms.spool import Spool
from rangef0_beam.transforms.watch import Pool, Watch

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 1.0


class Job(ExitStack):
    """A context: leaving it removes the scratch files."""

    def __init__(self, beam_flags: list[str]) -> None:
        super().__init__()
        self.pipeline = beam_options.pipeline(beam_flags)
        # Beam's options can bring in other processes, and repeated bundles.
        self.watch = Watch(pool=None if beam_flags else Pool(), units={})
        shared = self.pipeline.options.view_as(GoogleCloudOptions).temp_location
        name = f"rangef0-{uuid.uuid4().hex}"
        self._scratch = (
            FileSystems.join(shared, name) if shared else tempfile.mkdtemp(prefix="rangef0-")
        )
        self.callback(paths.remove_folder, self._scratch)
        self.callback(paths.remove_folder, self.pipeline.local_tempdir)
        self._in_process = isinstance(self.pipeline.runner, FnApiRunner)
        self.spool = Spool(self.pipeline.local_tempdir) if self._in_process else None
        self._result: Any = None
        self.aliases: dict[str, str] = {}  # The name that the user gave to each spooled input.

    def readable(self, name: str) -> str:
        """The input as workers can read it. A pipe can be read only once, so it goes to disk."""
        if name != "-" and (
            not os.path.exists(name) or os.path.isfile(name) or os.path.isdir(name)
        ):
            return name
        spool: str = FileSystems.join(self._scratch, f"input-{len(self.aliases)}")
        source = nullcontext(sys.stdin.buffer) if name == "-" else open(name, "rb")  # noqa: SIM115
        with source as piped, paths.create(spool) as copy:
            shutil.copyfileobj(piped, copy, 1 << 20)
        self.aliases[spool] = "standard input" if name == "-" else name
        return spool

    def collect(
        self, name: str, rows: Collection, schema: pa.Schema
    ) -> Callable[[], Iterator[pa.Table]]:
        """Gives what reads the rows back, in parts, once the job has run."""
        listing = FileSystems.join(self._scratch, f"{name}.txt")
        write = WriteParts(self._scratch, schema, partial(_write_listing, path=listing))
        _ = rows | f"Collect {name}" >> write

        def tables() -> Iterator[pa.Table]:
            if not FileSystems.exists(listing):
                raise RuntimeError(
                    "the workers' results are out of reach: pass a --temp_location that they share"
                )
            with paths.open_bytes(listing) as file:
                names = file.read().decode().splitlines()
            return map(read_part, names)

        return tables

    def run(self) -> None:
        """Another thread waits for the pipeline, so that this one can draw, and heed Ctrl-C."""
        errors: list[BaseException] = []

        def work() -> None:
            try:
                if self._in_process:
                    self._result = self.pipeline.run()
                state = self._result.wait_until_finish()
                if state != "DONE":
                    raise RuntimeError(f"the pipeline ended in the state {state}")
            except BaseException as error:
                errors.append(error)

        thread = threading.Thread(target=work, daemon=True)
        if not self._in_process:
            self._submit()
        with _progress(self.watch) as redraw:
            thread.start()
            try:
                while thread.is_alive() and not self.watch.failure:
                    thread.join(_POLL_SECONDS)
                    redraw()
            except KeyboardInterrupt:
                # This fails if Beam started the job server: its handler has stopped it already.
                with suppress(Exception):
                    if self._result is not None:
                        self._result.cancel()
                raise
            finally:
                self.watch.stopped = True
                thread.join(_GRACE_SECONDS)
        if failure := self.watch.failure or next(iter(errors), None):
            raise failure

    def _submit(self) -> None:
        """Beam sets a signal handler as it starts a job server, which only the main thread may."""
        quiet = not logging.getLogger().isEnabledFor(logging.CRITICAL)
        if quiet:
            # Beam's worker threads print tracebacks past the log, even after the job has ended.
            sys.stderr = _MainThreadOnly(sys.stderr)
        try:
            self._result = self.pipeline.run()
        finally:
            if quiet:
                # Beam warns as it stops a job server at exit. Later handlers run sooner.
                atexit.register(logging.disable)

    def counters(self, namespace: str) -> dict[str, int]:
        totals: dict[str, int] = {}
        found = self._result.metrics().query(MetricsFilter().with_namespace(namespace))
        for counter in found["counters"]:
            name = counter.key.metric.name
            # Not `counter.result`, which takes a committed zero for no count at all.
            count = counter.attempted if counter.committed is None else counter.committed
            totals[name] = totals.get(name, 0) + count
        return totals


def _write_listing(parts: list[str], path: str) -> str:
    with paths.create(path) as file:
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


@contextmanager
def _progress(watch: Watch) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}"),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(
        *columns, console=console, transient=True, auto_refresh=False, redirect_stderr=False
    ) as bar:
        task = bar.add_task("starting", total=None)

        def redraw() -> None:
            # Until a share of the bytes is known to be done, the bar only pulses.
            total = watch.total_bytes if watch.read_bytes else None
            rows = f"{watch.rows:,} rows" if watch.rows else "working"
            bar.update(
                task, description=rows, total=total, completed=watch.read_bytes, refresh=True
            )

        yield redraw
