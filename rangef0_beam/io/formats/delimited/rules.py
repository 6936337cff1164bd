"""Tables as databases print them and as Markdown has them: with rules, a frame and a row count."""

import re
from itertools import pairwise

_COUNT = r"\(\d+ row(?:s|\(s\))?(?: affected)?\)|\d+ rows? (?:in set|selected)\b.*"
_COUNT += r"|Completion time: .*"
_TITLE_LINES = 10
_BORDER = re.compile(rb"\+[-=][-=+]*\+")
_MARKDOWN_RULE = re.compile(rb"\|[ :]*-[-:| ]*\|")


def has_frame(data: bytes) -> bool:
    """Whether the text starts with a table that has a rule, and pipes round its rows."""
    lines = [*filter(None, map(bytes.strip, data[: 1 << 16].splitlines()[: 3 * _TITLE_LINES]))]
    for line, following in pairwise(lines[: _TITLE_LINES + 2]):
        if _BORDER.fullmatch(line):
            return following.startswith(b"|")
        if line.startswith(b"|"):
            return line.endswith(b"|") and bool(_MARKDOWN_RULE.fullmatch(following))
        if line.count(b'"') % 2:
            break  # What follows may be a table inside a quoted field.
    return False


def _drawn(delimiter: str, least: int) -> str:
    """A line with a run of so many dashes, and with nothing that could be a value."""
    filler = rf'[-=+:|" \t\x{ord(delimiter):02x}]*'
    return rf"{filler}(?:-{{{least}}}|={{{least}}}){filler}"


def may_be_rule(record: bytes, delimiter: str) -> bool:
    return not record.strip(b'-=+:|" \t' + delimiter.encode()) and bool(set(record) & set(b"-="))


def is_count(record: bytes) -> bool:
    return bool(re.fullmatch(_COUNT.encode(), record.strip()))


def underlines(rule: list[str], names: list[str], delimiter: str) -> bool:
    """Whether these dashes are a rule under the names, and not a row of missing values."""
    if [len(cell.strip()) for cell in rule] == [len(name.strip()) for name in names]:
        return rule != ["-"]
    least = 1 if delimiter == "|" else 2 if len(names) > 1 else 3
    return bool(re.fullmatch(_drawn(delimiter, least), delimiter.join(rule)))


def pattern(rule: bytes, delimiter: str) -> str:
    """For Arrow: the lines that are no rows in a table that has this rule."""
    # A lone dash is a rule only under the header. Further down it is a missing value.
    again = rf"\Q{rule.decode()}\E|" if b"--" in rule else ""
    return rf"^\s*(?:{again}{_drawn(delimiter, 3)}|{_COUNT})\s*$"
