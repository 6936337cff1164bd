"""Each text format beside plain CSV, for each byte, and at ten times the usual size.

Every job is the union of the same generated ranges, under a label. `python -m benchmarks.formats 2`
makes the usual size 2 MB.
"""

import random
import sys
import tempfile
import time
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

from benchmarks.timing import ours, race, table

MEGABYTES = 50

AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/124.0"
OWNER, CIPHER = "79a5" * 16, "ECDHE-RSA-AES128-GCM-SHA256"


class Case(NamedTuple):
    suffix: str
    row: str  # With the fields of `requests` in braces.
    options: str = ""
    head: str = ""
    between: str = "\n"
    tail: str = "\n"


def asking(label, start, length):
    return f"--label {label} --start {start} --length {length}"


def tabs(text):
    return text.replace(" ", "\t")


USUAL = asking("name", "start", "size")
OBJECT = '{{"name":"{name}","start":{start},"size":{size}}}'
EXCHANGE = (
    "{ip}:2817 10.0.0.1:80 0.000 0.012 0.000 200 200 {start} {size} "
    f'"GET https://example.com:443/{{name}} HTTP/1.1" "{AGENT}" {CIPHER} TLSv1.2'
)
FEATURE = tabs("{name} ensembl exon {start} {end} . + . ")

CSV = Case("csv", "{name},{start},{size}", USUAL, "name,start,size\n")
CASES = {
    "JSON Lines": Case("jsonl", OBJECT, USUAL),
    "JSON, on one line": Case("json", OBJECT, USUAL, "[", ",", "]"),
    "JSON, indented, with `--records`": Case(
        "json",
        '    {{\n      "name": "{name}",\n      "start": {start},\n      "size": {size}\n    }}',
        f"{USUAL} --records items",
        '{\n  "items": [\n',
        ",\n",
        "\n  ]\n}",
    ),
    "BED": Case("bed", tabs("{name} {start} {end}")),
    "Interval list": Case(
        "interval_list", tabs("{name} {start} {end} + target_{row}"), head="@HD\tVN:1.6\n"
    ),
    "GFF3": Case("gff3", FEATURE + "Parent=transcript:T{row:011};gene_id=G{gene};rank=1"),
    "GTF, by an attribute": Case(
        "gtf",
        FEATURE + 'transcript_id "T{row:011}"; gene_id "G{gene}"; gene_type "protein_coding";',
        "--label attributes.gene_id",
    ),
    "Access log": Case(
        "log",
        f'{{ip}} - - [{{stamp}}] "GET /{{name}} HTTP/1.1" 200 {{size}} "-" "{AGENT}"',
        asking("url", "status", "bytes"),
    ),
    "IIS": Case(
        "log",
        "{date} {clock} 10.0.0.1 GET /{name} - 443 {ip} "
        + AGENT.replace(" ", "+")
        + " 200 {start} {size} 12",
        asking("cs-uri-stem", "cs-bytes", "sc-bytes"),
        "#Software: Microsoft Internet Information Services 10.0\n"
        "#Fields: date time s-ip cs-method cs-uri-stem cs-uri-query s-port c-ip cs(User-Agent) "
        "sc-status cs-bytes sc-bytes time-taken\n",
    ),
    "CloudFront": Case(
        "log",
        tabs("{date} {clock} FRA2 {size} {ip} GET /{name} 200 ")
        + AGENT.replace(" ", "%20")
        + tabs(f" Hit {OWNER[:56]} {{start}}"),
        asking("cs-uri-stem", "cs-bytes", "sc-bytes"),
        "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes c-ip cs-method cs-uri-stem "
        "sc-status cs(User-Agent) x-edge-result-type x-edge-request-id cs-bytes\n",
    ),
    "Zeek": Case(
        "log",
        tabs("{epoch}.000123 {name} {ip} 51234 10.0.0.1 443 tcp 0.012 {start} {size} SF (empty)"),
        asking("uid", "orig_bytes", "resp_bytes"),
        "#separator \\x09\n"
        + tabs(
            "#fields ts uid id.orig_h id.orig_p id.resp_h id.resp_p proto duration orig_bytes "
            "resp_bytes conn_state tunnel_parents\n"
        ),
    ),
    "S3 access log": Case(
        "log",
        f"{OWNER} bucket [{{stamp}}] {{ip}} - 3E57427F3EXAMPLE REST.GET.OBJECT {{name}} "
        f'"GET /{{name}} HTTP/1.1" 200 - {{size}} {{start}} 12 9 "-" "{AGENT}" - {OWNER}= SigV4 '
        f"{CIPHER} AuthHeader bucket.s3.amazonaws.com TLSv1.2 - -",
        asking("key", "object_size", "bytes_sent"),
    ),
    "Application load balancer": Case(
        "log",
        f"https {{date}}T{{clock}}.000123Z app/front/50dc6c495c0c9188 {EXCHANGE} "
        "arn:aws:elasticloadbalancing:us-east-2:123456789012:targetgroup/web/73e2d6bc24d8a067 "
        '"Root=1-58337281-1d84f3d73c47ec4e58577259" "example.com" "session-reused" 1 '
        '{date}T{clock}.000001Z "forward" "-" "-" "10.0.0.1:80" "200" "-" "-"',
        asking("request_url", "received_bytes", "sent_bytes"),
    ),
    "logfmt": Case(
        "log",
        'time={date}T{clock}Z level=info msg="served it" name={name} start={start} size={size}',
        USUAL,
    ),
}


def requests():
    rng = random.Random(0)
    for second in count(1_700_000_000):
        date, clock, stamp = (
            time.strftime(pattern, time.gmtime(second))
            for pattern in ("%Y-%m-%d", "%H:%M:%S", "%d/%b/%Y:%H:%M:%S +0000")
        )
        moment = {"epoch": second, "date": date, "clock": clock, "stamp": stamp}
        for row in range(second % 10**6 * 100, (second % 10**6 + 1) * 100):
            start, size = 1 + rng.getrandbits(40), 1 + rng.getrandbits(16)
            ends = {"start": start, "size": size, "end": start + size}
            names = {"name": f"chr{start % 22}", "ip": f"10.1.0.{size & 255}", "gene": row % 2000}
            yield moment | ends | names | {"row": row}


def written(folder, case, size):
    """Files of 100 rows, of the usual size, and of the same rows ten times."""
    lines, total, source = [], 0, map(case.row.format_map, requests())
    while total < size:
        lines += (more := list(islice(source, 1000)))
        total += sum(map(len, more)) + len(more) * len(case.between)
    files = {"start": (lines[:100], 1), "usual": (lines, 1), "tenfold": (lines, 10)}
    for name, (some, times) in files.items():
        text = case.between.join(some)
        with open(folder / f"{name}.{case.suffix}", "w") as file:
            file.writelines([case.head, text, *[case.between, text] * (times - 1), case.tail])
    return {name: folder / f"{name}.{case.suffix}" for name in files}


def jobs(files, case, prefix=""):
    return {prefix + name: ours("union", one, *case.options.split()) for name, one in files.items()}


def rows(size):
    with tempfile.TemporaryDirectory() as kept:
        plain = written(Path(kept), CSV, size)
        del plain["usual"]
        for title, case in ({"Plain CSV": CSV} | CASES).items():
            with tempfile.TemporaryDirectory() as folder:
                files = written(Path(folder), case, size)
                runs = race(jobs(files, case) | jobs(plain, CSV, "CSV "))
                sizes = {name: one.stat().st_size for name, one in files.items()}
            (few,), (many,) = (runs[name].answers.values() for name in ("usual", "tenfold"))
            assert max(few["lower"], many["lower"]) <= min(few["upper"], many["upper"]), title
            usual, tenfold, csv = (
                runs[prefix + name].seconds - runs[f"{prefix}start"].seconds
                for prefix, name in (("", "usual"), ("", "tenfold"), ("CSV ", "tenfold"))
            )
            cost, csv_cost = tenfold / sizes["tenfold"], csv / plain["tenfold"].stat().st_size
            figures = f"{cost * 1e9:.2f}", f"{cost / csv_cost:.2f}", f"{tenfold / usual:.1f}"
            yield title, runs["usual"], runs["tenfold"], *figures


def main(megabytes=MEGABYTES):
    size = float(megabytes)
    headings = f"{size:g} MB", f"{10 * size:g} MB", "ns a byte", "Ratio to CSV", "Growth"
    title = "Formats. The last three columns leave out the time of a job on 100 rows"
    table(title, ("Format", *headings), rows(size * 10**6))


if __name__ == "__main__":
    main(*sys.argv[1:])
