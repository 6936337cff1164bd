"""What `--help` shows: examples, and then the options that most jobs need."""

import argparse
from collections.abc import Iterable
from typing import Any

_EXAMPLES = {
    "union": {
        "Bytes read on each disk": "reads.csv --key disk --start offset --length bytes",
        "Downtime by month, less planned maintenance": "outages.csv --key service --start began "
        "--end ended \\\n    --window month --except maintenance.csv --open-until now",
        "Bases covered on each chromosome": "exons.bed --key chrom",
        "Addresses in a list of networks": "blocklist.txt",
    },
    "ranges": {
        "Outages that are at most 5 minutes apart, as one": "outages.csv --start began --end ended "
        "--bridge 5m",
        "What a panel's targets lack": "reads.bed --gaps --within targets.bed --output gaps.bed",
    },
    "depth": {
        "Bases read once, twice and so on": "reads.bed",
        "Time with 64 cores or more in use": "jobs.csv --start began --end ended --weight cores "
        "--at-least 64",
    },
    "max-dominance": {"Bytes to cache every URL": "access.log --label url --value bytes"},
    "distinct-sum": {
        "Revenue, with retried payments once": "payments.csv --label id --value amount --decimals 2"
    },
    "distinct": {
        "Users each day": "events.jsonl --label user --time ts --window day",
        "Clients that met an error": "access.log --label client --where 'status>=500'",
    },
    "volume": {"Area labelled in each image": "boxes.csv --key image --axis x+w --axis y+h"},
    "peek": {
        "A log's format, columns and first rows": "access.log.gz",
        "One array of a JSON document": "coco.json --records images",
    },
    "merge": {"A week, from the stores of its days": "days/ --save week.parquet"},
    "inspect": {"Its keys, windows and settings": "week.parquet"},
    "compare": {"What is new this week": "last-week.parquet this-week.parquet"},
}
_RARE = {
    *("--round", "--either-order", "--start-scale", "--table-mb", "--algorithm", "--mix-questions"),
    *("--delta", "--seed", "--sampler", "--reproducible", "--verbose"),
    *("--delimiter", "--header", "--comments", "--no-quotes", "--blocks", "--encoding"),
    *("--decimal-mark", "--fanout", "--shards"),
}

FILES = """\
COL is a header's name or a number from 1. FILE is a path, a glob or a directory,
local or remote, or - for standard input. Beam's own options, such as --runner,
run the job as a pipeline."""


def description(command: str, about: str) -> str:
    examples = _EXAMPLES.get(command, {}).items()
    lines = [f"  # {task}\n  rangef0 {command} {words}" for task, words in examples]
    return "\n".join([f"{about[0].upper()}{about[1:]}.", "", "examples:", *lines])


class Brief(argparse.RawDescriptionHelpFormatter):
    def add_usage(
        self, usage: str | None, actions: Iterable[argparse.Action], *_: Any, **__: Any
    ) -> None:
        inputs = [action for action in actions if not action.option_strings]
        super().add_usage(
            "%(prog)s " + " ".join(_metavar(one) for one in inputs) + " [options]", [], []
        )

    def add_argument(self, action: argparse.Action) -> None:
        if action.option_strings and not _RARE.intersection(action.option_strings):
            super().add_argument(action)


def _metavar(action: argparse.Action) -> str:
    count = action.nargs if isinstance(action.nargs, int) else 0
    return " ".join([str(action.metavar)] * count) or f"{action.metavar}..."
