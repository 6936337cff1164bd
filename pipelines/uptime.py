"""Each service's uptime in March, less planned maintenance, with one outage still open.

python pipelines/uptime.py --runner FnApiRunner
"""

from pathlib import Path

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

from rangef0_beam import RangeF0, ReadRanges

SAMPLES = Path(__file__).parent / "samples"  # Generated data.


def main(argv: list[str] | None = None) -> None:
    with beam.Pipeline(options=PipelineOptions(argv)) as pipeline:
        outages = pipeline | ReadRanges(
            SAMPLES / "outages.csv",
            key="service",
            start="began",
            end="ended",
            open_until="now",
            from_="2025-03-01",
            to="2025-04-01",
            except_=SAMPLES / "maintenance.csv",
        )
        downtime = outages | RangeF0.PerKey()
        _ = downtime | beam.MapTuple(lambda name, down: print(f"{name} {1 - down.share:.3%} up"))


if __name__ == "__main__":
    main()
