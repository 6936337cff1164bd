"""The `rangef0` command: from options to a job to a printed result."""

import gc
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from rangef0_beam.cli.failures import explain
from rangef0_beam.cli.text import harmless


def main() -> None:
    """Runs the command as the whole of a process."""
    # NumPy would start a thread for each core, and no job here multiplies large matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_: print(f"rangef0: {message}", file=sys.stderr)
    # Loading libraries makes many objects and no garbage, so the collector runs far less often.
    gc.set_threshold(200_000)
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes at exit.
        status = 141
    gc.freeze()  # Or Python would search all of them once more as it exits.
    sys.exit(status)


def run(argv: Sequence[str]) -> int:
    """Gives the exit status: 1 for bad input, 2 for bad options, 130 after Ctrl-C."""
    verbose = "--verbose" in argv
    logging.basicConfig(level=logging.INFO if verbose else logging.WARNING)
    if not verbose:
        logging.disable(logging.CRITICAL)
    try:
        from rangef0_beam.cli import arguments

        options = arguments.parse(argv)
        from rangef0_beam.cli import commands  # Help and mistakes need none of its libraries.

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
        message, status = explain(error)
        print(f"rangef0: error: {harmless(message)}", file=sys.stderr)
        return status
    finally:
        logging.disable(logging.NOTSET)
    return 0
