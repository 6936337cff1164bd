"""The engine that the options call for, with its scratch folder."""

import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

from rangef0_beam.cli import progress
from rangef0_beam.cli.failures import UsageError
from rangef0_beam.io import paths
from rangef0_beam.local import threads
from rangef0_beam.local.engine import LocalEngine
from rangef0_beam.measures.jobs import Engine, Progress


class Workplace(ExitStack):
    """A context: leaving it removes the scratch files. Beam is imported only if it has flags."""

    def __init__(self, beam_flags: list[str]) -> None:
        super().__init__()
        self._pipeline: Any = None
        shared = None
        if beam_flags:
            from rangef0_beam.transforms import launcher

            try:
                self._pipeline = launcher.pipeline_for(beam_flags, threads.cores())
            except ValueError as error:
                raise UsageError(str(error)) from None
            self.callback(paths.remove_folder, self._pipeline.local_tempdir)
            shared = launcher.shared_folder(self._pipeline)
        self._scratch = (
            paths.join(shared, f"rangef0-{uuid.uuid4().hex}")
            if shared
            else tempfile.mkdtemp(prefix="rangef0-")
        )
        if not paths.is_local(self._scratch):
            paths.check_remote_target(self._scratch)
        self.callback(paths.remove_folder, self._scratch)
        self.aliases: dict[str, str] = {}  # The name that the user gave to each copied input.

    def readable(self, name: str) -> str:
        """The input as workers can read it. A pipe can be read only once, so it goes to disk."""
        if name != "-" and (
            not os.path.exists(name) or os.path.isfile(name) or os.path.isdir(name)
        ):
            return name
        copied = paths.join(self._scratch, f"input-{len(self.aliases)}-piped")
        source = nullcontext(sys.stdin.buffer) if name == "-" else open(name, "rb")  # noqa: SIM115
        with source as piped, paths.create(copied) as copy:
            shutil.copyfileobj(piped, copy, 1 << 20)
        self.aliases[copied] = "standard input" if name == "-" else name
        return copied

    def scratch_path(self, name: str) -> str:
        """For a file that workers write, and that goes when the job ends."""
        return paths.join(self._scratch, name)

    def named(self, text: str) -> str:
        """The text with each copied input under the user's name for it."""
        for copied, name in self.aliases.items():
            text = text.replace(copied, name)
        return text

    @contextmanager
    def engine(self) -> Iterator[Engine]:
        """Progress shows for as long as the context lasts."""
        with progress.shown(state := Progress()) as redraw:
            if self._pipeline:
                from rangef0_beam.transforms.engine import BeamEngine

                yield BeamEngine(self._scratch, self._pipeline, redraw)
            else:
                yield LocalEngine(self._scratch, threads.Threads(threads.cores(), redraw), state)
