"""A small generated file of each format. All but the networks cover 0 to 9 and 20 to 29."""

import io
import json
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from tests.io.formats.workbooks import parts, zipped

RANGES = (0, 9), (20, 29)
ENDS = "--start", "a", "--end", "b"


class Sample(NamedTuple):
    name: str
    content: bytes
    ends: tuple  # The options that give its ranges.
    column: str  # One that it has.


def _lines(name, head, row, ends=ENDS, column="b"):
    rows = (row.format(a=a, b=b, a1=a + 1, b1=b + 1) + "\n" for a, b in RANGES)
    return Sample(name, (head + "".join(rows)).encode(), ends, column)


def _parquet():
    rows = [{"a": a, "b": b, "box": [a, b]} for a, b in RANGES]
    pq.write_table(pa.Table.from_pylist(rows), content := io.BytesIO())
    return content.getvalue()


def _workbook():
    rows = ['<c t="s"><v>0</v></c><c t="s"><v>1</v></c>']
    rows += [f"<c><v>{a}</v></c><c><v>{b}</v></c>" for a, b in RANGES]
    return zipped(parts("".join(f"<row>{row}</row>" for row in rows), ["a", "b"]))


def _between(start, end):
    return ("--start", start, "--end", end), end


_DOCUMENT = json.dumps([{"box": [a, b], "a": a, "b": b} for a, b in RANGES], indent=1)

SAMPLES = {
    "parquet": Sample("t.parquet", _parquet(), ENDS, "b"),
    "xlsx": Sample("t.xlsx", _workbook(), ENDS, "b"),
    "json": Sample("t.json", _DOCUMENT.encode(), ENDS, "b"),
    "jsonl": _lines("t.txt", "", '{{"box": [1, 2], "a": {a}, "b": {b}}}'),
    "gff": _lines("t.txt", "", "c1\t.\tgene\t{a1}\t{b1}\t.\t+\t.\tID=g", (), "attributes.ID"),
    "interval-list": _lines("t.txt", "@HD\tVN:1.6\n", "c1\t{a1}\t{b1}\t+\tn", (), "strand"),
    "access-log": _lines(
        "t.log",
        "",
        '10.0.0.1 - - [17/May/2015:10:05:03 +0000] "GET / HTTP/1.1" {a:03} {b}',
        *_between("status", "bytes"),
    ),
    "cidr": _lines("t.txt", "", "10.0.0.{a}-10.0.0.{b}", (), "address"),
    "bed": _lines("t.txt", "", "chr1\t{a}\t{b1}", (), "chrom"),
    "w3c": _lines("t.log", "#Version: 1.0\n#Fields: c-ip a b\n", "10.0.0.1 {a} {b}"),
    "zeek": _lines("t.log", "#separator \\x09\n#fields\th\ta\tb\n", "10.0.0.1\t{a}\t{b}"),
    "s3-log": _lines(
        "t.log",
        "",
        'own bkt [06/Feb/2019:00:00:38 +0000] 10.0.0.1 - 3E5 REST.GET.OBJECT k "GET /k HTTP/1.1" '
        '200 - {a} {b} 7 6 "-" "curl/8" -',
        *_between("bytes_sent", "object_size"),
    ),
    "elb-log": _lines(
        "t.log",
        "",
        "2015-05-13T23:39:43.945958Z lb 10.0.0.1:2817 10.0.0.2:80 0.1 0.1 0.1 200 200 {a} {b} "
        '"GET http://example.com:80/ HTTP/1.1" "curl/8" - -',
        *_between("received_bytes", "sent_bytes"),
    ),
    "logfmt": _lines("t.log", "", 'msg="x y" a={a} b={b}'),
    "delimited": _lines("t.csv", "a,b\n", "{a},{b}"),
}
