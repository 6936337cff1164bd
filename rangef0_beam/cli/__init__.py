"""The `rangef0` command: from options to a pipeline to a printed result."""

import atexit
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

from rangef0_beam.cli import startup
from rangef0_beam.cli.text import harmless


def main() -> None:
    """Runs the command as the whole of a process."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_: print(f"rangef0: {message}", file=sys.stderr)
    try:
        status = run(sys.argv[1:], startup.trimmed)
        sys.stdout.flush()
    except BrokenPipeError:
        status = 141
    atexit._run_exitfuncs()  # Beam stops its job servers here.
    sys.stderr.flush()
    os._exit(status)  # Unloading Beam's modules one by one takes as long as a small job.


def run(
    argv: Sequence[str], importing: Callable[[], AbstractContextManager[None]] = nullcontext
) -> int:
    """Gives the exit status: 1 for bad input, 2 for bad options, 130 after Ctrl-C.

    Beam is imported inside the context that `importing` gives.
    """
    verbose = "--verbose" in argv
    logging.basicConfig(level=logging.INFO if verbose else logging.WARNING)
    if not verbose:
        logging.disable(logging.CRITICAL)
    try:
        with importing():
            from rangef0_beam.cli import arguments

            options = arguments.parse(argv)
            from rangef0_beam.cli import commands
        commands.run(options)
    except SystemExit as leaving:
        return int(leaving.code or 0)
    except KeyboardInterrupt:
        print("rangef0: stopped", file=sys.stderr)
        return 130
    except BrokenPipeError:
        raise
    except Exception as error:
        if verbose:
            raise
        from rangef0_beam.cli.failures import explain

        message, status = explain(error)
        print(f"rangef0: error: {harmless(message)}", file=sys.stderr)
        return status
    finally:
        logging.disable(logging.NOTSET)
    return 0
