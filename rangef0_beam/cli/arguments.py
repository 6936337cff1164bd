"""The command line's grammar."""

import argparse
import difflib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any, NoReturn

from rangef0_beam.cli import help as helping
from rangef0_beam.cli.failures import UsageError
from rangef0_beam.io.formats import FORMATS
from rangef0_beam.notes import Note

# Options that only some commands have.
_NOT_ASKED = dict.fromkeys(("save", "plot", "bad_rows", "window", "at_least", "shards", "fanout"))
_MAY_REPEAT = {"--key", "--label", "--axis", "--where", "--start", "--end", "--time"}
_MAY_REPEAT |= {"--experiments", "--extra_package"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The options. `beam_flags` holds those that are Beam's."""
    top, commands = parsers()
    if not argv or argv[0] not in commands:
        if top.parse_args(argv[:1]).version:
            from importlib.metadata import version

            from rangef0_beam import native

            engine = "compiled" if native.compiled else "Python"
            print(f"rangef0 {version('rangef0-beam')}, {engine} engine")
        else:
            top.print_help()
        raise SystemExit(0 if argv else 2)
    parser = commands[argv[0]]
    parser.set_defaults(command=argv[0], beam_flags=[])
    ours, words, theirs = flags_of(parser), list(argv[1:]), []
    if any(word.startswith("--") and word.partition("=")[0] not in ours for word in words):
        from rangef0_beam.transforms.flags import Flags

        try:
            beam_flags, words = (beam := Flags()).split(words, ours)
        except ValueError as error:
            parser.error(str(error))
        theirs = beam.names
        parser.set_defaults(beam_flags=beam_flags)
    if {"-h", "--help"} & set(words):
        parser.formatter_class = helping.Brief
    options, unknown = parser.parse_known_intermixed_args(words)
    if unknown:
        flag = unknown[0].partition("=")[0]
        close = difflib.get_close_matches(flag, [*ours, *theirs], 1)
        parser.error(
            f"there is no option {flag}" + "".join(f"; did you mean {one}?" for one in close)
        )
    options.notes = list(_repeats([*words, *options.beam_flags]))
    if options.fanout and not options.beam_flags:
        options.notes.append(Note("fanout", "--fanout has no effect without Beam's --runner."))
    return options


def _repeats(words: Sequence[str]) -> Iterator[Note]:
    """Of an option that takes one value, argparse keeps the last."""
    flags = (word.partition("=")[0] for word in takewhile("--".__ne__, words))
    given = Counter(flag.replace("--no-", "--") for flag in flags if flag.startswith("--"))
    for flag, count in given.items():
        if count > 1 and flag not in _MAY_REPEAT:
            yield Note(flag, f"{flag} was given {count} times, and only the last counts.")


def flags_of(parser: argparse.ArgumentParser) -> set[str]:
    return {"--", "--help", *re.findall(r"--[\w-]+", parser.format_usage())}


def _positive(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def _column(text: str) -> str | int:
    return int(text) if text.isascii() and text.isdigit() else text


def _axis(text: str) -> tuple[str | int, str | int] | str:
    low, _, high = text.partition(":")
    if low and high:
        return _column(low), _column(high)
    if not all(text.partition("+")):
        raise argparse.ArgumentTypeError(f"{text!r} is not two columns, as in xmin:xmax or x+width")
    return text


def parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    top = _Parser(
        prog="rangef0", description="How much is covered? Exact while it fits, and bounded after."
    )
    top.add_argument("--version", action="store_true", help="show the version and the engine")
    jobs = top.add_subparsers(title="commands", metavar="COMMAND")

    def command(
        name: str, about: str, inputs: str, count: str | int = "+"
    ) -> argparse.ArgumentParser:
        parser: argparse.ArgumentParser = jobs.add_parser(
            name,
            help=about,
            description=helping.description(name, about),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            epilog=helping.FILES * (inputs == "FILE"),
        )
        parser.add_argument("--help-all", action="help", help="show the rarer options too")
        parser.add_argument("inputs", nargs=count, metavar=inputs)
        return parser

    parser = command("union", "the size of a union of ranges", "FILE")
    _bridge(_range_columns(parser))
    _file_job(parser)
    parser = command("ranges", "the merged ranges, or the gaps between them", "FILE")
    _bridge(_range_columns(parser, windows=False))
    add = parser.add_argument_group("what is listed").add_argument
    add("--gaps", action="store_true", help="what the ranges leave uncovered")
    add("--networks", action="store_true", help="addresses as the fewest CIDR blocks")
    parser.set_defaults(exact=True)
    _file_job(parser, lists=True)
    parser = command("depth", "how much is covered once, twice and so on", "FILE")
    weight = "a whole number that a range adds to the depth, in place of 1"
    _range_columns(parser).add_argument("--weight", type=_column, metavar="COL", help=weight)
    _at_least(parser)
    _file_job(parser)
    for name, about in (
        ("max-dominance", "the sum, over labels, of the largest value"),
        ("distinct-sum", "the sum of values, with repeats of a label and its value counted once"),
    ):
        parser = command(name, about, "FILE")
        columns = _columns(parser, label_required=True)
        columns.add_argument(
            "--value", type=_column, metavar="COL", required=True, help="the amount"
        )
        _decimals(columns)
        _rows(parser)
        _file_job(parser)
    parser = command("distinct", "the number of distinct labels", "FILE")
    _columns(parser, label_required=True)
    algorithms = "range", "kmv", "occupancy", "bjkst"
    parser.add_argument("--algorithm", choices=algorithms, default="range", help="(range)")
    _rows(parser)
    _file_job(parser)
    parser = command("volume", "the area or volume of a union of boxes", "FILE")
    columns = _columns(parser)
    axis = "the columns of a box's two ends, or LOW+SIZE; once for each dimension"
    columns.add_argument(
        "--axis",
        dest="axes",
        type=_axis,
        metavar="LOW:HIGH",
        action="append",
        required=True,
        help=axis,
    )
    columns.add_argument("--half-open", action="store_true", help="the high ends do not count")
    _decimals(columns)
    _either_order(columns)
    _rows(parser)
    _file_job(parser)

    parser = command("peek", "how a file would be read, and a command to start from", "FILE", 1)
    _reading(parser, bad_rows=False)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--verbose", action="store_true", help="show tracebacks")
    parser.set_defaults(output=None, **_NOT_ASKED)

    parser = command("merge", "merge stores that --save wrote, without the logs", "STORE")
    parser.add_argument("--total", action="store_true", help="roll all keys up into one answer")
    mix = "merge stores that were made with different conditions or masks"
    parser.add_argument("--mix-questions", action="store_true", help=mix)
    _by_window(parser)
    _at_least(parser)
    _fanout(parser)
    _output(parser)
    parser = command("inspect", "show what a store holds", "STORE", 1)
    _output(parser, save=False, plot=False, shards=False)
    parser = command("compare", "the overlap of two stores, key by key", "STORE", 2)
    _by_window(parser)
    _output(parser, save=False, plot=False)
    return top, dict(jobs.choices)


def _columns(parser: argparse.ArgumentParser, label_required: bool = False) -> Any:
    group = parser.add_argument_group("columns")
    many: dict[str, Any] = {"type": _column, "metavar": "COL", "action": "append"}
    group.add_argument("--key", **many, help="one answer for each of its values; may repeat")
    about = "what is counted" if label_required else "ranges under different labels never overlap"
    group.add_argument("--label", **many, required=label_required, help=f"{about}; may repeat")
    return group


def _decimals(group: Any) -> None:
    group.add_argument(
        "--decimals", type=int, default=0, metavar="N", help="admit fractions of up to N places"
    )
    group.add_argument("--round", action="store_true", help="round what has more places")


def _bridge(group: Any) -> None:
    about = "close gaps of at most N, a number or a duration such as 15m; implies --exact"
    group.add_argument("--bridge", metavar="N", help=about)


def _by_window(parser: argparse.ArgumentParser) -> None:
    about = "one answer for each stored window, in place of rolling them up"
    parser.add_argument("--by-window", action="store_true", help=about)


def _at_least(parser: argparse.ArgumentParser) -> None:
    about = "in place of a histogram of depths, the size of what is covered K times or more"
    parser.add_argument("--at-least", type=_positive, metavar="K", help=about)


def _range_columns(parser: argparse.ArgumentParser, windows: bool = True) -> Any:
    group = _columns(parser)
    one: dict[str, Any] = {"type": _column, "metavar": "COL"}
    group.add_argument(
        "--start",
        **one,
        action="append",
        help="a number, time or address; twice for a date and a time",
    )
    group.add_argument(
        "--end", **one, action="append", help="the last position; but see --half-open"
    )
    group.add_argument(
        "--length", **one, help="positions, seconds or days; or as 01:30:00 or PT90M"
    )
    group.add_argument("--half-open", action="store_true", help="the end itself does not count")
    _decimals(group)
    add = group.add_argument
    add("--open-until", metavar="X", help="where a range without an end runs to; may be now")
    add("--extend", metavar="N", help="lengthen each range, or each lone start, as by 300 or 5m")
    add("--start-scale", type=_positive, default=1, metavar="N", help="starts count blocks of N")
    _either_order(group)
    add = _rows(parser, windows).add_argument
    add("--within", metavar="FILE", help="count only inside these ranges")
    add("--except", dest="except_", metavar="FILE", help="count only outside these ranges")
    return group


def _either_order(group: Any) -> None:
    group.add_argument("--either-order", action="store_true", help="admit ends that are swapped")


def _rows(parser: argparse.ArgumentParser, windows: bool = True) -> Any:
    group = parser.add_argument_group("what counts")
    add = group.add_argument
    operators = "OP is one of = != < <= > >= ~ !~"
    add("--where", action="append", metavar="'COL OP VALUE'", help=f"{operators}; may repeat")
    add("--from", dest="from_", metavar="X", help="the start of the period")
    add("--to", metavar="X", help="its end, which counts if the ranges' own ends do")
    if windows:
        about = "an answer for each day, week, month, quarter or year, or each 15m, 6h and so on"
        add("--window", metavar="SIZE", help=about)
    about = "go by this column for the period and the windows"
    add("--time", type=_column, metavar="COL", action="append", help=about)
    return group


def _fanout(parser: argparse.ArgumentParser) -> None:
    about = "on Beam, share the merging of each key among N workers; for a few huge keys"
    parser.add_argument("--fanout", type=_positive, metavar="N", help=about)


def _file_job(parser: argparse.ArgumentParser, lists: bool = False) -> None:
    table = "MiB of sketches that each worker thread may hold; more helps with many keys"
    parser.add_argument("--table-mb", type=_positive, metavar="N", help=table)
    _fanout(parser)
    if not lists:
        _accuracy(parser)
    _reading(parser)
    _output(parser, lists=lists, shards=not lists)


def _accuracy(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("accuracy").add_argument
    add("--exact", action="store_true", help="never sample; memory grows with the largest key")
    add("--epsilon", type=float, default=0.02, metavar="E", help="the relative error (0.02)")
    add("--delta", type=float, default=0.01, metavar="D", help="the chance of a larger one (0.01)")
    add("--seed", type=int, default=0, metavar="N", help="only sketches of one seed merge (0)")
    add("--sampler", choices=("stratified", "affine"), default="stratified", help="(stratified)")
    add("--reproducible", action="store_true", help="the same number however the work is split")


def _reading(parser: argparse.ArgumentParser, bad_rows: bool = True) -> None:
    add = parser.add_argument_group("files (detected unless given)").add_argument
    either = argparse.BooleanOptionalAction
    add("--format", metavar="NAME", help=f"one of {', '.join(FORMATS)}")
    add("--regex", metavar="PATTERN", help="for any other log; its named groups are the columns")
    add("--delimiter", metavar="CHAR", help="a character, or comma, tab, semicolon, pipe or spaces")
    add("--header", action=either, help="whether the first row names the columns")
    add("--comments", action=either, help="whether lines that start with # are skipped")
    add("--no-quotes", dest="quotes", action="store_false", help="take double quotes as plain text")
    add("--blocks", action=either, help="whether a row of BED12 is its blocks, or its whole span")
    add("--records", metavar="PATH", help="the array of rows in a JSON document, as data.items")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or by number from 1")
    add("--encoding", metavar="NAME", help="a code page, such as cp1252")
    add("--decimal-mark", choices=(".", ","), metavar="MARK", help="a point or a comma")
    add(
        "--timezone",
        default="UTC",
        metavar="ZONE",
        help="of windows, and of times that name none (UTC)",
    )
    add(
        "--time-format",
        metavar="FORMAT",
        help="as for strptime; or epoch, epoch-ms, -us, -ns or excel",
    )
    if bad_rows:
        add("--bad-rows", metavar="PATH", help="set bad rows aside in this file, and go on")


def _output(
    parser: argparse.ArgumentParser,
    save: bool = True,
    plot: bool = True,
    lists: bool = False,
    shards: bool = True,
) -> None:
    add = parser.add_argument_group("output").add_argument
    written = "the whole list to a .bed, " if lists else "every answer to a "
    drawn = "a timeline" if lists else "the answers with their bounds"
    add("--json", action="store_true", help="print only JSON Lines, sorted by key")
    add("--output", metavar="PATH", help=f"also write {written}.csv, .jsonl or .parquet")
    if save:
        add("--save", metavar="PATH", help="also store the sketches, to merge or compare later")
        add("--compact", action="store_true", help="about 6 KB a sketch; estimates sooner")
    if shards:
        about = "write each output as N files and a manifest, on many workers"
        add("--shards", type=_positive, metavar="N", help=about)
    if plot:
        add("--plot", metavar="FILE.png", help=f"also draw {drawn}")
    add("--verbose", action="store_true", help="show Beam's log, and tracebacks")
    parser.set_defaults(**_NOT_ASKED)
