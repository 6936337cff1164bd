"""JSON documents and workbooks, through the whole reader and through their first passes."""

import json
import tempfile
from pathlib import Path

from rangef0_beam import Dialect
from rangef0_beam.io.formats.json_cursor import Cursor, member_ends
from rangef0_beam.io.formats.json_document.reading import JsonDocument
from rangef0_beam.io.formats.xlsx.survey import FullSurvey, plain_survey
from tests.fuzz.mutations import alone, mutated
from tests.fuzz.twins import Refusal, agreed, outcome
from tests.io.formats import workbooks as books
from tests.io.reading import read

_JSON_TOKENS = [
    *(bytes([byte]) for byte in b'\n\r"""\\\\,,,::  0-.e{{}}[[]]\0\x0b\xff'),
    *(b'\\"', b"\\\\", b"\\u0061", b"null", b"NaN", b"[" * 130, b'"x":[],', b'"b":[5],', b"[],"),
]
_TEXTS = ["a", "", "é", 'say "hi"', "],[", '"},{"', "\\", "\\" * 70, "k" * 61]
_XML_TOKENS = [
    *(bytes([byte]) for byte in b"<>/\"' -0AZ&:"),
    *(b' t="e"', b' t="s"', b' t="d"', b' s="1"', b' s="2"', b' r="XFD1048576"', b' r="A0"'),
    *(b"<c/>", b"<c><v>1</v></c>", b"<row/>", b'<row r="9">', b"<f>SUM(B1:B2)</f>", b"<v/>"),
    *(b"9" * 25, b"1e400", b"<!--", b"<![CDATA[", b"</sheetData>", b'<mergeCell ref="B9:A1"/>'),
]


def _in_chunks(data, size):
    return (data[at : at + size] for at in range(0, len(data), size))


def _read(data, name, **options):
    def work():
        found = read(path, **options)
        return found.rows, found.reasons, found.skipped

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / name).write_bytes(data)
        return agreed(work, (data, options))


def _value(rng, depth=0):
    if depth > 2 or rng.random() < 0.5:
        return rng.choice([None, True, -0.5, 10**20, rng.choice(_TEXTS)])
    inner = [_value(rng, depth + 1) for _ in range(rng.randrange(4))]
    return inner if rng.random() < 0.5 else dict(zip(rng.sample(_TEXTS, 3), inner, strict=False))


def _strictly(text, path):
    """The array at the path, as Python's own parser finds it in a file of one document."""
    numbers = dict.fromkeys(["parse_int", "parse_float", "parse_constant"], str)
    try:
        value = json.loads(text.decode("utf-8", "surrogateescape"), **numbers)
        for step in filter(None, path.split(".")):
            value = value[int(step) if step.isdigit() else step]
    except (ValueError, LookupError, TypeError):
        return None
    return [one for one in value if isinstance(one, dict | list)] if type(value) is list else None


def json_documents(rng):
    rows = [
        {"k": rng.choice(_TEXTS), "a": (low := rng.randrange(99)), "x": _value(rng), "b": [0, low]}
        for _ in range(rng.choice([0, 1, 3, 20]))
    ]
    path, whole = rng.choice(
        [
            ("", rows),
            ("items", {"x": _value(rng), "items": rows, "y": _value(rng)}),
            ("pages.1.items", {"pages": [_value(rng), {"items": rows}, _value(rng)]}),
        ]
    )
    text = json.dumps(whole, indent=rng.choice([None, 1]), ensure_ascii=rng.random() < 0.5).encode()
    text = mutated(rng, text, _JSON_TOKENS, most=3) if rng.random() < 0.7 else text
    loose, deepest, size = rng.random() < 0.5, rng.choice([2, 128]), rng.choice([1, 7, 64, 9999])
    agreed(lambda: str(member_ends(alone(text), loose, deepest)), text)

    def records():
        found = Cursor(_in_chunks(text, size), "file").records(path)
        return JsonDocument.first_records(found)

    found, expected = agreed(records, text), _strictly(text, path)
    if isinstance(found, Refusal):
        beyond = "second array" in found.message or "nested deeper" in found.message
        assert expected is None or beyond, (text, found)
    elif text.strip() and not text.lstrip().startswith((b"#", b"//")):
        # Damage may also make several documents of one.
        assert found == expected or (expected is None and b"[]" in text), (text, found)
    options = {"key": "k", "split_size": rng.choice([None, len(text) // 4 + 1])}
    dialect = Dialect(records=path or None)
    return _read(text, "rows.json", start="a", end="b.1", dialect=dialect, **options)


def _parts(rng):
    def cell(column, row):
        usual = ['t="s"><v>3</v>', f"><v>{row}</v>", "><v>99</v>"][column]
        others = ['t="e"><v>#N/A</v>', "><f>1+1</f><v>2</v>", "><f>A1</f>", 's="1"><v>45000.5</v>']
        others += ['s="2"><v>-0.5</v>', 't="inlineStr"><is><t>7</t></is>', 't="b"><v>1</v>']
        inside = rng.choice(others) if rng.random() < 0.04 else usual
        inside = f't="s"><v>{column}</v>' if row == 1 else inside
        return f'<c r="{"ABC"[column]}{row}" {inside}</c>'.replace('" >', '">')

    rows = "".join(
        f'<row r="{row}">{"".join(cell(column, row) for column in range(3))}</row>'
        for row in range(1, rng.choice([2, 5, 20]))
    )
    merges = '<mergeCells><mergeCell ref="A2:A3"/></mergeCells>' * (rng.random() < 0.3)
    return books.parts(rows, ["k", "a", "b", "db"], merges)


def sheets(rng):
    xml, size = _parts(rng)[books.SHEET], rng.choice([5, 100, 9999])
    xml = mutated(rng, xml, _XML_TOKENS, most=2) if rng.random() < 0.7 else xml
    full = outcome(lambda: FullSurvey([1] * 10**4, False).of(_in_chunks(xml, size)))
    plain = outcome(lambda: plain_survey(_in_chunks(xml, size), False))
    if plain and not isinstance(full, Refusal) and not isinstance(plain, Refusal):
        assert not full.marks, xml
        assert {*full.rows} <= {*plain.rows}, xml
        assert {*full.columns} <= {*plain.columns}, xml
    return full


def workbooks(rng):
    parts, options = _parts(rng), {"start": "a", "end": "b", "key": "k"}
    if rng.random() < 0.7:
        name = rng.choice([*parts, *[books.SHEET] * 10])
        parts[name] = mutated(rng, parts[name], _XML_TOKENS, most=3)
        return _read(books.zipped(parts), "rows.xlsx", **options)
    whole = books.zipped(parts)
    damaged = mutated(rng, whole, [b"\0", b"\xff" * 4, b"PK\x05\x06"], most=2)
    found = _read(damaged, "rows.xlsx", **options)
    if not isinstance(found, Refusal) and damaged.startswith(b"PK\x03\x04"):
        assert found[0] == _read(whole, "rows.xlsx", **options)[0], damaged
    return found
