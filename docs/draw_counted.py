"""Draws the README's picture from the generated samples: python docs/draw_counted.py"""

import csv
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path

HERE = Path(__file__).parent
FROM, TO = datetime(2025, 3, 1), datetime(2025, 4, 1)
LEFT, RIGHT = FROM - timedelta(days=1.5), TO + timedelta(days=1.5)
MINUTE = timedelta(minutes=1)
GREY, AMBER, BLUE = "#7b8794", "#e0953c", "#2b6a99"

Span = tuple[datetime, datetime]


def spans(sample: str) -> list[Span]:
    """Those of the service `api`, or of every service, that reach into the period."""
    rows = csv.DictReader((HERE.parent / "pipelines/samples" / sample).read_text().splitlines())
    found = [
        (_time(row["began"]), _time(row["ended"]))
        for row in rows
        if row.get("service", "api") == "api"
    ]
    return [(start, end) for start, end in found if end > FROM]


def _time(text: str) -> datetime:
    return datetime.fromisoformat(text.removesuffix("Z")) if text else RIGHT


def counted(outages: list[Span], planned: list[Span]) -> list[Span]:
    def counts(now: datetime) -> bool:
        down, excused = (any(a <= now < b for a, b in some) for some in (outages, planned))
        return down and not excused

    minutes = (FROM + n * MINUTE for n in range((TO - FROM) // MINUTE))
    runs = [list(run) for down, run in groupby(minutes, counts) if down]
    return [(run[0], run[-1] + MINUTE) for run in runs]


def x(time: datetime) -> float:
    return round(110 + 700 * (time - LEFT) / (RIGHT - LEFT), 1)


def bar(span: Span, top: int, height: int, colour: str) -> str:
    left, right = map(x, span)
    return (
        f'<rect x="{left}" y="{top}" width="{right - left:.1f}" height="{height}" fill="{colour}"/>'
    )


def words(text: str, left: float, base: int, anchor: str = "middle", style: str = "") -> str:
    return f'<text x="{left}" y="{base}" text-anchor="{anchor}"{style}>{text}</text>'


def picture() -> str:
    outages, planned = spans("outages.csv"), spans("maintenance.csv")
    down = counted(outages, planned)
    parts = ['<rect width="840" height="172" fill="white"/>', bar((FROM, TO), 24, 118, "#eef2f6")]
    parts += [words("1 March", x(FROM), 17), words("1 April", x(TO), 17)]
    for name, base in ("Outages", 53), ("Maintenance", 94), ("Counted", 133):
        parts.append(words(name, 104, base, "end", ' font-weight="bold"'))
    for n, span in enumerate(outages):
        overlaps = any(span[0] < end for _, end in outages[:n])
        parts.append(bar(span, 56 if overlaps else 42, 12, GREY))
    parts.append(f'<path d="M{x(RIGHT)} 37l14 11l-14 11z" fill="{GREY}"/>')
    parts.append(words("still open", x(outages[-1][0]) - 6, 53, "end"))
    parts += [bar(span, 83, 12, AMBER) for span in planned]
    for start, end in down:
        hours = f"{(end - start) / timedelta(hours=1):g}h"
        parts += [bar((start, end), 118, 20, BLUE), words(hours, x(start + (end - start) / 2), 159)]
    head = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 840 172" width="840" '
        'font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#1f2933">'
    )
    return "\n".join([head, *parts, "</svg>\n"])


if __name__ == "__main__":
    (HERE / "counted.svg").write_text(picture())
