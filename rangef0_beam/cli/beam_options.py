"""Beam's own options on our command line. Beam alone would drop a misspelt one with a warning."""

import argparse
import os
from typing import Any

_IN_PROCESS = (None, "FnApiRunner")


class _PassOn(argparse.Action):
    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        given = flag if self.nargs == 0 or value is None else f"{flag}={value}"
        options.beam_flags = [*options.beam_flags, given]


def admit(parser: argparse.ArgumentParser) -> None:
    """Lets the parser take each of Beam's options that it does not define itself."""
    from apache_beam.options import pipeline_options

    theirs = pipeline_options._BeamArgumentParser(add_help=False, conflict_handler="resolve")
    for group in pipeline_options.PipelineOptions.__subclasses__():
        group._add_argparse_args(theirs)
    for flag, action in theirs._option_string_actions.items():
        if flag not in parser._option_string_actions:
            nargs = action.nargs if action.nargs in (0, "?") else None
            # Checked here, since Beam would answer a bad value with its whole usage text.
            kind: Any = action.type if action.type in (int, float) else None
            hidden: Any = dict.fromkeys(["dest", "help"], argparse.SUPPRESS)
            choices = action.choices
            parser.add_argument(
                flag, action=_PassOn, nargs=nargs, type=kind, choices=choices, **hidden
            )


def pipeline(flags: list[str]) -> Any:
    """A pipeline on the runner that the flags name; by default in this process, on every core.

    Beam's own default, DirectRunner, would download Prism.
    """
    import apache_beam as beam
    from apache_beam.options import pipeline_options
    from apache_beam.runners.portability.fn_api_runner import FnApiRunner

    from rangef0_beam.cli.quick_options import QuickOptions

    options = pipeline_options.PipelineOptions(flags)
    if options.view_as(pipeline_options.StandardOptions).runner not in _IN_PROCESS:
        return beam.Pipeline(options=options)
    options = QuickOptions(flags)
    types = options.view_as(pipeline_options.TypeOptions)
    if hasattr(types, "disable_beartype"):
        types.disable_beartype = True  # Our hints are plain classes, and it is slow to import.
    if not any(flag.startswith("--direct_num_workers") for flag in flags):
        # Workers in memory are threads, which is enough: Arrow and the engine release the GIL.
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        options.view_as(pipeline_options.DirectOptions).direct_num_workers = cores or 1
    return beam.Pipeline(FnApiRunner(), options)
