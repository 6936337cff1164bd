"""Seconds down in each calendar month of a year, and their share of the month.

python pipelines/monthly_downtime.py --runner FnApiRunner --output months.csv
python pipelines/monthly_downtime.py --runner FnApiRunner --output months.csv --input status.csv \
    --start opened --end closed --year 2024 --timezone Europe/Paris

Rows whose `impact` is `maintenance` are left out. An outage with no end runs up to now.
"""

import argparse
from datetime import timezone
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms.window import GlobalWindows

from rangef0_beam import Estimate, RangeF0, ReadRanges

SAMPLE = Path(__file__).parent / "samples" / "outages.csv"  # Generated data.


def line(down: Estimate, zone: str, window: Any = beam.DoFn.WindowParam) -> str:
    start = window.start.to_utc_datetime().replace(tzinfo=timezone.utc).astimezone(ZoneInfo(zone))
    return f"{start:%Y-%m},{down.value},{down.share:.6f},{down.exact}"


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--input", default=str(SAMPLE))
    parser.add_argument("--start", default="began", help="a column")
    parser.add_argument("--end", default="ended", help="a column")
    parser.add_argument("--year", type=int, default=2025)
    parser.add_argument("--timezone", default="UTC")
    parser.add_argument("--output", required=True, help="a CSV file")
    options, beam_flags = parser.parse_known_args(argv)

    with beam.Pipeline(options=PipelineOptions(beam_flags)) as pipeline:
        months = pipeline | ReadRanges(
            options.input,
            start=options.start,
            end=options.end,
            where="impact!=maintenance",
            open_until="now",
            from_=f"{options.year}-01-01",
            to=f"{options.year + 1}-01-01",
            window="month",
            timezone=options.timezone,
        )
        _ = (
            months
            | RangeF0.Globally().without_defaults()
            | beam.Map(line, options.timezone)
            | beam.WindowInto(GlobalWindows())
            | beam.combiners.ToList()  # Twelve lines, to be written in order.
            | beam.Map(lambda lines: "\n".join(["month,seconds,share,exact", *sorted(lines)]))
            | beam.io.WriteToText(options.output, shard_name_template="")
        )


if __name__ == "__main__":
    main()
