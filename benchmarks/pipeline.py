"""The union as a user's own pipeline, on Beam as shipped: `python -m benchmarks.pipeline FILE`.

It runs on the in-process runner; or, given the path of Prism's binary as well, on that.
"""

import json
import sys

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from rangef0_beam import RangeF0, ReadRanges


def _show(key, found):
    line = json.dumps({"key": key, "lower": found.lower, "upper": found.upper})
    sys.stdout.write(f"{line}\n")  # In one call, since two threads write.


def _pipeline(prism):
    if prism is None:
        return beam.Pipeline(FnApiRunner(), PipelineOptions([], direct_num_workers=2))
    # DirectRunner means the same, but would fall back to the other runner without a word.
    return beam.Pipeline(options=PipelineOptions([], runner="PrismRunner", prism_location=prism))


def main(path, prism=None):
    with _pipeline(prism) as pipeline:
        reads = pipeline | ReadRanges(path, key="key", start="start", end="end", half_open=True)
        _ = reads | RangeF0.PerKey() | beam.MapTuple(_show)


if __name__ == "__main__":
    main(*sys.argv[1:])
