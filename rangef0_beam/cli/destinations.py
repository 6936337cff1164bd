"""Checks the files that a command will write, before it spends any time."""

import os
from argparse import Namespace
from collections.abc import Iterable
from importlib.util import find_spec
from typing import Any

from rangef0_beam.cli.failures import UsageError
from rangef0_beam.io import manifests, output, paths

_PICTURES = (".png", ".svg", ".pdf")


def check(options: Namespace) -> None:
    tables = (*output.SUFFIXES, ".bed") if options.command == "ranges" else output.SUFFIXES
    for name, suffixes in ("output", tables), ("plot", _PICTURES):
        path = getattr(options, name)
        if path is not None and not path.lower().endswith(suffixes):
            raise UsageError(
                f"{_flag(name)} goes by suffix: {path} needs one of {', '.join(suffixes)}"
            )
    if options.plot and not find_spec("matplotlib"):
        raise UsageError("--plot needs Matplotlib: install the package's plot extra")
    if (options.shards or 0) > manifests.MOST_SHARDS:
        raise UsageError(f"--shards can be at most {manifests.MOST_SHARDS:,}")
    taken: dict[str, str] = {}
    for name, path in _destinations(options).items():
        if other := taken.get(path):
            raise UsageError(f"{_flag(other)} and {_flag(name)} are the same file")
        taken[path] = name
        if paths.is_local(path):
            _check_writable(name, path)


def keep_apart(options: Namespace, inputs: Iterable[Any], may_replace: str | None = None) -> None:
    """Refuses to write over an input, which is anything with a `path`."""
    read = {_resolved(paths.holder(file.path)) for file in inputs}
    for name, path in _destinations(options).items():
        if path in read and name != may_replace:
            raise UsageError(f"{_flag(name)} would overwrite the input {getattr(options, name)}")
        # Not in `check`, which runs before Beam's options say where the store is.
        if not paths.is_local(path):
            paths.check_remote_target(path)


def _check_writable(name: str, path: str) -> None:
    folder = os.path.dirname(path)
    while not os.path.exists(folder):
        folder = os.path.dirname(folder)
    if os.path.exists(path) and not os.path.isfile(path):
        raise UsageError(f"{_flag(name)} needs a file's name, and {path} is not a file")
    if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise UsageError(f"{_flag(name)} cannot write in {folder}")


def _destinations(options: Namespace) -> dict[str, str]:
    given = {name: getattr(options, name) for name in ("output", "save", "plot", "bad_rows")}
    return {name: _resolved(path) for name, path in given.items() if path is not None}


def _resolved(path: str) -> str:
    return os.path.realpath(path) if paths.is_local(path) else path


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
