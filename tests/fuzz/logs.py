"""Logs whose fields go by name, through the whole reader and through the kernels alone."""

import json
import tempfile
from pathlib import Path

import numpy as np

from rangef0_beam import Dialect, native
from rangef0_beam.io.formats.logs import aws, load_balancer, s3_access
from tests.fuzz.mutations import alone, mutated
from tests.fuzz.twins import Refusal, agreed, outcome
from tests.io.reading import tallied

_TOKENS = [
    *(bytes([byte]) for byte in b'\n\n\r"""\\\t\t   #-=[]:\0\x1a\xff'),
    *(b"\r\n", b'""', b'\\"', b'" "', b" - ", b"\xef\xbb\xbf", b"\xc3\xa9"),
]
_WORDS = ["a", "-", "/b?c=d", "é", "x" * 40, "(empty)", "#1", '"q"', "NULL"]
_PHRASES = [*_WORDS, "", "b c", 'say "hi" twice', 'a" 200 - 1 "b', "a\\", "at 10:20:30"]


def _count(rng):
    return range(rng.choice([1, 3, 20]))


def _check(rng, lines, tokens, name, kernel, **roles):
    """The engines must agree, and so must the whole file and its splits."""
    ending = rng.choice(["\n", "\n", "\r\n"])
    text = (ending.join(lines) + rng.choice([ending, ending, ""])).encode()
    text = mutated(rng, text, [*_TOKENS, *tokens], most=8) if rng.random() < 0.9 else text
    for line in text.splitlines():  # So that a sanitizer sees any read past a line's end.
        kernel(np.array([0, len(line)], np.int32), alone(line), len(line))
    dialect = Dialect(format=name if rng.random() < 0.7 else None, quotes=rng.random() < 0.9)

    def work(split_size=None):
        rows, bad, tally = tallied(path, dialect=dialect, split_size=split_size, **roles)
        assert tally.rows_read == len(rows) + len(bad) + tally.lines_skipped, text
        faults = [(row.offset, row.column, row.text, row.reason) for row in bad]
        return rows, faults, tally.lines_skipped, list(dict(tally.notes))

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "fuzz.log").write_bytes(text)
        whole = agreed(work, (text, dialect, roles))
        if dialect.format:
            split = outcome(lambda: work(len(text) // rng.randint(2, 5) + 1))
            both_refuse = isinstance(whole, Refusal) and isinstance(split, Refusal)
            assert both_refuse or split == whole, (text, roles)
    return whole


def _sections(rng, directives, gap, cell):
    lines = []
    for _ in range(rng.choice([1, 2, 4])):
        names = ["k", "n", "x", "y"][: rng.choice([1, 2, 3, 4, 4])]
        rng.shuffle(names)
        lines += directives(names)
        for _ in _count(rng):
            cells = [str(rng.randrange(999)) if name == "n" else cell() for name in names]
            lines.append(gap.join(cells))
    return lines


def w3c(rng):
    gap = rng.choice([" ", " ", "\t", "  "])

    def cell():
        text = rng.choice(_PHRASES)
        plain = text in _WORDS or (gap == "\t" and rng.random() < 0.7)
        return text if plain else '"' + text.replace('"', '""') + '"'

    def kernel(*line):
        native.log_rows.w3c(*line, 4, [0, 3, 4], gap == "\t", True)

    lines = _sections(
        rng, lambda names: ["#Version: 1.0", f"#Fields: {' '.join(names)}"], gap, cell
    )
    tokens = [b"\n#Fields: n k\n", b"#Fields:"]
    return _check(rng, lines, tokens, "w3c", kernel, label="k", value=rng.choice(["n", None]))


def zeek(rng):
    gap = rng.choice("\t\t|")

    def directives(names):
        marks = [f"#unset_field{gap}NULL", f"#empty_field{gap}a"]
        own = rng.sample(marks, rng.randint(0, 2))
        return [f"#separator \\x{ord(gap):02x}", *own, gap.join(["#fields", *names])]

    def kernel(*line):
        native.log_rows.zeek(*line, 4, [0, 3, 4], ord(gap), b"-", b"")

    lines = _sections(rng, directives, gap, lambda: rng.choice(_PHRASES))
    tokens = [b"\n#fields\tn\tk\n", b"\n#separator \\x20\n", b"\n#unset_field\t\n", b"\n#types\t"]
    return _check(rng, lines, tokens, "zeek", kernel, label="k", value=rng.choice(["n", None]))


def _aws(rng, name, shape, fixed, value):
    def field(kind):
        if kind == aws.QUOTED:
            return rng.choice(["-", *[f'"{rng.choice(_PHRASES)}"'] * 5])
        spellings = {
            aws.NUMBER: ["200", "200", "-", "-1", "0.5"],
            aws.VERSION: ["-", "TLSv1", "SigV4"],
        }
        return rng.choice(spellings.get(kind, _WORDS[:5]))

    def kernel(*line):
        kinds = "".join(shape.kinds.values()).encode()
        native.log_rows.aws(*line, kinds, shape.least, 2, range(len(kinds)))

    lines = []
    for _ in _count(rng):
        fields = [fixed.get(one) or field(kind) for one, kind in shape.kinds.items()]
        fields += [field(aws.QUOTED) for _ in range(rng.choice([0, 0, 2, 12]))]
        lines.append(" ".join(fields[: rng.choice([None, rng.randint(shape.least, len(fields))])]))
    labels = rng.sample(shape.names, 3)
    return _check(rng, lines, [lines[0].encode()], name, kernel, label=labels, value=value)


def s3_log(rng):
    fixed = {"time": "[06/Feb/2019:00:00:38 +0000]", "operation": "REST.GET.OBJECT"}
    return _aws(rng, "s3-log", s3_access.SHAPE, fixed, rng.choice(["bytes_sent", None]))


def elb_log(rng):
    shape, name = rng.choice(
        [
            (load_balancer.APPLICATION, "app/a/1"),
            (load_balancer.CLASSIC, "a"),
            (load_balancer.NETWORK, "net/a/1"),
        ]
    )
    client = rng.choice(["10.0.0.1:80", "[::1]:80"])
    fixed = {"time": "2020-04-01T08:51:42Z", "version": "2.0", "elb": name, "client_port": client}
    return _aws(rng, "elb-log", shape, fixed, rng.choice(["sent_bytes", None]))


def logfmt(rng):
    def pair(key):
        text = str(rng.randrange(999)) if key == "n" else rng.choice([*_PHRASES, "a\nb\t\x01"])
        plain = text in _WORDS and rng.random() < 0.8
        return f"{key}={text if plain else json.dumps(text, ensure_ascii=rng.random() < 0.3)}"

    def kernel(*line):
        native.log_rows.logfmt(*line, [b"k", b"n"])

    lines = [" ".join(map(pair, rng.sample("knxy", rng.randint(3, 4)))) for _ in _count(rng)]
    tokens = [b" k=", b' "k"=1 ', b" k ", b"\\u00e9", b"\\ud800", b"\\x41", b"\\U0041"]
    return _check(rng, lines, tokens, "logfmt", kernel, label="k", value=rng.choice(["n", None]))
