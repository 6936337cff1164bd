"""Beam's own options on our command line. Beam alone would drop a misspelt one with a warning."""

import argparse
from collections.abc import Container, Sequence

from apache_beam.options.pipeline_options import PipelineOptions


class Flags:
    def __init__(self) -> None:
        parsers: list[argparse.ArgumentParser] = []
        options = PipelineOptions([]).get_all_options(add_extra_args_fn=parsers.append)
        self.names = [f"--{name}" for name in options]
        self._parser = parsers[0]
        # Beam would answer a bad value with its whole usage text.
        self._parser.exit_on_error = self._parser.allow_abbrev = False

    def split(self, words: Sequence[str], ours: Container[str]) -> tuple[list[str], list[str]]:
        """Beam's flags with their values, and the other words. A bad value is a `ValueError`."""
        theirs, others, left = [], [], list(words)
        while left:
            foreign = left[0].startswith("--") and left[0].partition("=")[0] not in ours
            count = self._words_of(left[:2]) if foreign else 0
            theirs += ["=".join(left[:count])] if count else []
            others += [] if count else left[:1]
            del left[: count or 1]
        return theirs, others

    def _words_of(self, words: list[str]) -> int:
        """How many of these words the first one takes: none if Beam does not know it."""
        words = words[:1] if words[-1].startswith("--") else words
        try:
            unknown = self._parser.parse_known_args(words)[1]
        except argparse.ArgumentError as error:
            raise ValueError(str(error)) from None
        return 0 if words[0] in unknown else len(words) - len(unknown)
