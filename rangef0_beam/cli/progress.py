"""A progress bar, shown while standard error is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rangef0_beam.measures.jobs import Progress


@contextmanager
def shown(state: Progress) -> Iterator[Callable[[], None]]:
    """Gives what redraws it."""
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
            total = state.total_bytes if state.read_bytes else None
            rows = f"{state.rows:,} rows" if state.rows else "working"
            bar.update(
                task, description=rows, total=total, completed=state.read_bytes, refresh=True
            )

        yield redraw
