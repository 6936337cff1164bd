"""Lists of IP addresses, networks and `a-b` ranges, one on each line."""

import re
from dataclasses import replace

from rangef0_beam.columns import addresses
from rangef0_beam.io import text
from rangef0_beam.io.formats.regex import Pattern
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan

# What follows a semicolon is a comment only if it is set apart, and is no number or address.
_LINE = r"^\s*(?P<address>[^\s#;,/-][^\s#;,-]*(?:\s*-\s*[^\s#;,]+)?)"
_LINE += r"(?:\s*(?:#|//).*|\s+;\s*(?:[^\d\s].*)?|\s*)$"


def recognises(source: Source) -> bool:
    firsts = (re.split(rb"[\s#;]", line)[0].decode("latin-1") for line in source.lines)
    return source.question.lacks_ranges and any(map(addresses.is_address, firsts))


def plan(source: Source) -> Plan:
    if source.question.lacks_ranges:
        source.question = replace(source.question, start="address")
    mismatch = "is not one IP address, network or range"
    layout = Pattern.of(_LINE, source.question.columns, "a list of addresses", mismatch)
    return text.plan(source, layout)
