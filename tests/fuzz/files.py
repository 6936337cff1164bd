"""Text files through the whole reader, and their lines through the kernels alone."""

import csv
import json
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

from rangef0_beam import Dialect, native
from rangef0_beam.io.shortcut import Form
from rangef0_beam.measures.union import Union
from rangef0_beam.sketches.arrays import binary_array
from tests.fuzz import values
from tests.fuzz.mutations import alone, mutated
from tests.fuzz.twins import agreed
from tests.io.reading import read
from tests.oracles import covered

_TOKENS = [
    *(bytes([byte]) for byte in b'\n\n\r"""\\,;|\t  #0-.:{}[]\0\x0b\x0c\x1c\x85\xff'),
    *(b"\r\n", b'""', b'\\"', b"\xef\xbb\xbf", b"\xc3\xa9", b"\xe2\x80\xa8", b"\xed\xa0\x80"),
]
_JSON_TOKENS = [
    *_TOKENS,
    *(b"\\u0061", b"\\ud800", b"null", b"true", b"NaN", b"1e400", b"[" * 70, b'{"n":' * 70),
    *(b'"a":1,', b'"n":2,', b'"n":{},', b'"n.b":3,', b'"k":{"x":1},', b'"a":null,', b'"k":[],'),
]
_NAMES = ["a", "sda", "", " x ", "é", "007", "a,b", 'say "hi"', "two\nlines", "#1", "k" * 40]


def _rows(rng):
    return range(rng.choice([1, 3, 20, 45]))


def _damaged(rng, lines, tokens):
    ending = rng.choice([b"\n", b"\n", b"\r\n"])
    text = ending.join(line.encode() for line in lines) + rng.choice([ending, ending, b""])
    return mutated(rng, text, tokens, most=8) if rng.random() < 0.9 else text


def _read(rng, text, name, **options):
    options["split_size"] = rng.choice([None, None, None, len(text) // 3 + 1])

    def work():
        found = read(path, **options)
        return found.rows, found.reasons, found.skipped

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / name).write_bytes(text)
        return agreed(work, (text, options))


def _ends(rng):
    """What spells a range's two ends."""

    def plain():
        low = rng.randrange(10 ** rng.randint(1, 16))
        return str(low), str(low + rng.randrange(1000))

    def any_of(spell):
        return lambda: sorted([spell(rng), spell(rng)])

    def addresses():
        return [rng.choice(["10.0.0.{}", "2001:db8::{}"]).format(rng.randrange(300))] * 2

    return rng.choice([plain, plain, plain, any_of(values.number), any_of(values.time), addresses])


def delimited(rng):
    delimiter, ends = rng.choice(",,,\t;| "), _ends(rng)
    names, quoting = rng.choice([_NAMES, _NAMES[:2]]), rng.random() < 0.4

    def cell(text):
        return '"' + text.replace('"', '""') + '"' if quoting and not text.isalnum() else text

    rows = [["k", "a", "b"]] * rng.randint(0, 1) + [
        [rng.choice(names), *ends()] for _ in _rows(rng)
    ]
    text = _damaged(rng, [delimiter.join(map(cell, row)) for row in rows], _TOKENS)
    dialect = Dialect(delimiter=delimiter) if rng.random() < 0.5 else Dialect()
    name = rng.choice(["rows.csv", "rows.txt"])
    return _read(rng, text, name, start=2, end=3, key=rng.choice([1, None]), dialect=dialect)


def plain_rows(rng):
    """The kernels that cut and search text, against Python's own methods."""
    width, digits = rng.randint(1, 4), rng.choice([1, 8, 16, 18])
    ending = rng.choice([b"\n", b"\r\n"])
    forms = [rng.choice([[b"%d"], [b"%d"], [b'"%d"'], [b"%d", b'"%d,"']]) for _ in range(width)]
    text = b"".join(
        b",".join(rng.choice(own) % rng.randrange(10 ** rng.randint(1, digits)) for own in forms)
        + ending
        for _ in _rows(rng)
    )
    text = mutated(rng, text, _TOKENS, most=2) if rng.random() < 0.8 else text
    data, byte = alone(text), rng.choice(b"\n,0\xff")
    assert native.scan.offsets_of(data, byte).tolist() == np.flatnonzero(data == byte).tolist(), (
        text
    )
    assert native.scan.among(data, b'"\r#') == bytes(one for one in b'"\r#' if one in text), text
    numeric = [rng.random() < 0.7 for _ in range(width)]
    found = native.scan.plain_columns(data, ord(","), width, True, range(width), numeric)
    if found is not None:
        columns = [
            _cells(*one) if isinstance(one, tuple) else [b"%d" % cell for cell in one]
            for one in found
        ]
        lines = (line.decode("latin-1") for line in text.splitlines())
        rows = [
            tuple(cell.encode("latin-1") for cell in row or [""])
            for row in csv.reader(lines, strict=True)
        ]
        assert list(zip(*columns, strict=True)) == rows, text
    return found


def _cells(offsets, data):
    return [bytes(data[start:end]) for start, end in pairwise(offsets)]


def _check_lines_alone(pick, text, wanted):
    """A kernel must make of each line by itself what it makes of it among the others."""

    def fields(lines):
        offsets = np.cumsum([0, *map(len, lines)], dtype=np.int32)
        ends, texts, unread = pick(offsets, alone(b"".join(lines)), wanted)
        return list(zip(unread, *map(_cells, ends, texts), strict=True))

    lines = text.split(b"\n")
    assert fields(lines) == [fields([line])[0] for line in lines], text


def _json_value(rng, depth=0):
    scalars = [None, True, -0.5, 1e22, values.integer(rng), rng.choice(_NAMES)]
    if depth > 2 or rng.random() < 0.6:
        return rng.choice(scalars)
    inner = [_json_value(rng, depth + 1) for _ in range(rng.randrange(3))]
    return inner if rng.random() < 0.5 else dict(zip(rng.sample("abkn", 2), inner, strict=False))


def json_lines(rng):
    ends, lines = _ends(rng), []
    for _ in _rows(rng):
        low, high = (int(end) if end.isdigit() else end for end in ends())
        fields = [
            ("k", rng.choice(_NAMES)),
            ("a", low),
            ("n", {"b": high}),
            ("x", _json_value(rng)),
        ]
        gaps = rng.choice([(",", ":"), (", ", ": ")])
        record = dict(rng.sample(fields, len(fields)))
        lines.append(json.dumps(record, separators=gaps, ensure_ascii=rng.random() < 0.3))
    text = _damaged(rng, lines, _JSON_TOKENS)
    _check_lines_alone(native.scan.json_fields, text, [b"k", b"a", b"n.b"])
    return _read(rng, text, "rows.jsonl", start="a", end="n.b", key=rng.choice(["k", "x", None]))


def access_log(rng):
    lines = []
    for _ in _rows(rng):
        client, user = rng.choice(["10.0.0.1", "::1", "host"]), rng.choice(["-", "ann lee"])
        request = rng.choice(["GET /a HTTP/1.1", "-", "", 'GET /\\"b c HTTP/2', "GET  HTTP/ HTTP/"])
        tail = rng.choice(["", ' "-" "curl"', ' "/x" "a \\"b\\" \\\\"', ' "-" "cut', ' "-" "c" 12'])
        status, size = rng.choice(["200", "-"]), rng.choice(["-", values.integer(rng)])
        when = "10/Oct/2025:13:55:36 -0700"
        lines.append(f'{client} - {user} [{when}] "{request}" {status} {size}{tail}')
    text = _damaged(rng, lines, [*_TOKENS, b" HTTP/", b'" "', b" - "])
    _check_lines_alone(native.scan.access_fields, text, range(8))
    labels = rng.sample(["client", "time", "method", "url", "status", "referer", "agent"], 3)
    return _read(rng, text, "access.log", label=labels, value=rng.choice(["bytes", None]))


def text_rows(rng):
    """The kernel that takes text into a table or columns, against Python's `csv` and a sort."""
    quoted = rng.choice([b"%b", b'"%b"'])
    keys = [b"", b"a", b"eight by", "é".encode(), b"longer than sixteen bytes"]
    text = b"".join(
        b"%b,%d,%d\n" % (quoted % rng.choice(keys), low, low + rng.randrange(99))
        for low in (
            rng.randrange(10 ** rng.randint(1, 15)) for _ in range(rng.choice([1, 20, 900]))
        )
    )
    text = mutated(rng, text, _TOKENS, most=2) if rng.random() < 0.7 else text
    measure = Union()
    table, form = measure.table(measure.header), Form(ord(","), True, 3, 0, -1, 1, 2, False, 0)
    size, count = table.add_text(alone(text).data, form, 2**30)
    rows = [line.decode() for line in text[:size].splitlines()]
    by_key = {}
    for key, low, high in csv.reader(rows, strict=True):
        assert (str(int(low)), str(int(high))) == (low, high), text
        by_key.setdefault(key.encode(), []).append((int(low), int(high)))
    assert count == len(rows), text
    taken, lows, highs, keys, _ = native.engine.text_columns(alone(text).data, form)
    gathered = zip(binary_array(*keys).to_pylist(), lows.tolist(), highs.tolist(), strict=True)
    assert taken == size, text
    assert [[key.decode(), str(low), str(high)] for key, low, high in gathered] == [
        *csv.reader(rows)
    ], text
    found = {key: sketch.estimate().value for key, sketch in table.drain()}
    assert found == {key: covered(own) for key, own in by_key.items()}, text
    return found or None
