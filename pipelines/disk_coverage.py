"""Bytes touched on each disk, however often they were read: a union of ranges, per key.

python pipelines/disk_coverage.py --runner FnApiRunner
python pipelines/disk_coverage.py --runner FnApiRunner --output touched.csv
"""

import argparse
from pathlib import Path

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

from rangef0_beam import RangeF0, ReadRanges

SAMPLE = Path(__file__).parent / "samples" / "disk_reads.csv"  # Generated data.


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--input", default=str(SAMPLE))
    parser.add_argument("--output", help="a CSV file; without it, the answers are printed")
    options, beam_flags = parser.parse_known_args(argv)

    with beam.Pipeline(options=PipelineOptions(beam_flags)) as pipeline:
        reads = pipeline | ReadRanges(options.input, key="disk", start="offset", length="bytes")
        touched = reads | RangeF0.PerKey()
        if options.output:
            _ = (
                touched
                | beam.MapTuple(lambda key, size: f"{key},{size.value},{size.lower},{size.upper}")
                | beam.io.WriteToText(
                    options.output, shard_name_template="", header="disk,bytes,lower,upper"
                )
            )
        else:
            _ = touched | beam.Map(print)


if __name__ == "__main__":
    main()
