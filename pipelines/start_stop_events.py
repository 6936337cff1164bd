"""Time that each node spent with at least one fault open, from a log of start and stop events.

events -- group by node and fault -- sort by time, and pair -- union for each node -- down.csv
                                          events without a partner -- unpaired.jsonl

python pipelines/start_stop_events.py --runner FnApiRunner --output faults/

An event is a JSON object with `node_id`, `fault_type`, `event_time` (a number, here of days) and
`event_type` (`fault_start` or `fault_end`). Pairing needs one fault's events in order, so they must
fit in memory. The union then counts once the time in which several faults of a node overlap.
"""

import argparse
import json
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import apache_beam as beam
from apache_beam.io import fileio
from apache_beam.options.pipeline_options import PipelineOptions

from rangef0_beam import RangeF0

SAMPLE = Path(__file__).parent / "samples" / "fault_events.jsonl"  # Generated data.
START, STOP = "fault_start", "fault_end"

Fault = tuple[str, str]  # The node, and the type of fault.
Event = tuple[Decimal, str]


def read_events(pipeline: beam.Pipeline, path: str) -> Any:
    """JSON Lines, which workers share; or .json files, each one array that is read whole."""
    if not path.endswith(".json"):
        lines = pipeline | beam.io.ReadFromText(path) | beam.Filter(str.strip)
        return lines | beam.Map(lambda line: json.loads(line, parse_float=Decimal))
    files = pipeline | fileio.MatchFiles(path, fileio.EmptyMatchTreatment.DISALLOW)
    texts = files | fileio.ReadMatches() | beam.Map(lambda file: file.read_utf8())
    return texts | beam.FlatMap(lambda text: json.loads(text, parse_float=Decimal))


def by_fault(event: dict[str, Any]) -> tuple[Fault, Event]:
    if event["event_type"] not in (START, STOP):
        raise ValueError(f"event_type must be {START} or {STOP}: {event}")
    fault = str(event["node_id"]), json.dumps(event["fault_type"], sort_keys=True)
    return fault, (Decimal(event["event_time"]), event["event_type"])


def pair(fault: Fault, events: Iterable[Event], open_until: Decimal | None = None) -> Iterator[Any]:
    """Gives (node, (start, stop)). A stop closes the latest start that is still open."""
    node, kind = fault

    def unpaired(time: Decimal, event_type: str) -> Any:
        event = {"node_id": node, "fault_type": json.loads(kind), "event_type": event_type}
        line = json.dumps({**event, "event_time": time}, default=float)
        return beam.pvalue.TaggedOutput("unpaired", line)

    starts = []
    # An event that was delivered twice counts once. At one instant, a start comes before a stop.
    for time, event_type in sorted(set(events), key=lambda event: (event[0], event[1] == STOP)):
        if event_type == START:
            starts.append(time)
        elif starts:
            yield node, (starts.pop(), time)
        else:
            yield unpaired(time, STOP)
    for time in starts:
        yield unpaired(time, START)
        if open_until is not None and time <= open_until:
            yield node, (time, open_until)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--input", default=str(SAMPLE))
    parser.add_argument("--output", required=True, help="a folder")
    parser.add_argument("--decimals", type=int, default=4, help="the most that a time has")
    parser.add_argument("--open-until", type=Decimal, help="count a start with no stop up to here")
    options, beam_flags = parser.parse_known_args(argv)

    with beam.Pipeline(options=PipelineOptions(beam_flags)) as pipeline:
        paired = (
            read_events(pipeline, options.input)
            | beam.Map(by_fault)
            | beam.GroupByKey()
            | beam.FlatMapTuple(pair, options.open_until).with_outputs("unpaired", main="faults")
        )
        _ = (
            paired.faults
            | RangeF0.PerKey(decimals=options.decimals)
            | beam.MapTuple(lambda node, down: f"{node},{down.value},{down.lower},{down.upper}")
            | "WriteDown"
            >> beam.io.WriteToText(
                f"{options.output}/down.csv", shard_name_template="", header="node,down,lower,upper"
            )
        )
        _ = paired.unpaired | "WriteUnpaired" >> beam.io.WriteToText(
            f"{options.output}/unpaired.jsonl", shard_name_template=""
        )


if __name__ == "__main__":
    main()
