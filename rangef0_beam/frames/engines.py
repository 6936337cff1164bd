"""Picks the engine for a function's data, and makes a job of its options."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

from rangef0_beam.columns import typed_keys
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.masks import Masks
from rangef0_beam.frames import streams
from rangef0_beam.frames.options import Memory, Reading
from rangef0_beam.frames.places import Place
from rangef0_beam.frames.threads import OfFiles, OfStream
from rangef0_beam.frames.work import FrameEngine, SplitOf
from rangef0_beam.io import handing, output, paths, reader
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.measures.measure import Measure


def engine_for(
    data: Any, place: Place, checked: Callable[[Iterable[Any]], Iterable[Any]] = iter
) -> FrameEngine | OfFiles:
    """Frames that come one after another pass through `checked`."""
    if isinstance(data, str | os.PathLike):
        return OfFiles(place, paths.patterns(data))
    if streams.is_spark(data):
        from rangef0_beam.frames.spark import OfSpark

        return OfSpark(place, data)
    if streams.is_frame(data):
        return OfStream(place, [data])
    if isinstance(data, Iterable) and not isinstance(data, dict | bytes):
        if (first := next(rest := iter(data), None)) is None:
            raise ValueError("no files and no data frames were given")
        if isinstance(first, str | os.PathLike):
            if any(map(streams.is_frame, others := list(rest))):
                raise TypeError("a list holds paths or data frames, but not both")
            return OfFiles(place, paths.patterns([first, *others]))
        if streams.is_spark(first):
            raise TypeError("Spark's DataFrames go one at a time: join them with unionByName")
        if streams.is_frame(first):
            return OfStream(place, checked(chain([first], rest)))
    raise TypeError(
        "data is a path, a data frame that gives an Arrow stream, a list of either, or a Spark "
        f"DataFrame, not {data!r:.100}"
    )


def job_for(engine: FrameEngine | OfFiles, measure: Measure[Any], options: Reading) -> Measuring:
    question, dialect = handing.in_one_zone(measure.question(options), options.dialect)
    masks: dict[str, Any] = {
        name: engine.place.mask(name, getattr(question, name)) for name in ("within", "except_")
    }
    question = replace(question, **masks)
    files = engine.files if isinstance(engine, OfFiles) else []
    if question.lacks_ranges and not files:
        raise ValueError("say where the ranges are, with start= and end= or length=")
    if not question.columns and not files:
        raise ValueError(f"{measure.NAME} needs the names of its columns")
    if (path := bad_rows_of(options)) and not engine.is_lazy:
        if not path.lower().endswith(output.SUFFIXES):
            suffixes = ", ".join(output.SUFFIXES)
            raise ValueError(f"bad_rows goes by suffix: {path} needs one of {suffixes}")
        read = paths.find([*files, *filter(None, masks.values())])
        if os.path.realpath(path) in {os.path.realpath(paths.holder(one.path)) for one in read}:
            raise ValueError(f"bad_rows would overwrite the input {path}")
    budget = table_bytes_of(options)
    return Measuring(files, question, dialect, measure, table_bytes=budget, tolerant=bool(path))


def bad_rows_of(options: Reading) -> str | None:
    """In full, since an executor works in another folder."""
    if options.bad_rows is None:
        return None
    path = os.fspath(options.bad_rows)
    return os.path.abspath(path) if paths.is_local(path) else path


def table_bytes_of(options: Memory) -> int | None:
    if (limit := options.table_bytes) is not None and (type(limit) is not int or limit < 1):
        raise ValueError(f"table_bytes must be a positive whole number, not {limit!r}")
    return limit


def split_of(job: Measuring, converter: Converter | None) -> SplitOf:
    """Without a converter, no row meets the conditions, and they are only counted."""
    rules = converter or Converter(job.question, (), job.dialect.notation(), sampled=False)
    rules = replace(rules, null_key=typed_keys.NULL)
    return lambda name, chunks: handing.HandedSplit(name, rules, chunks)


def masks_for(job: Measuring, converter: Converter | None) -> Masks:
    """They are read once, here, since an executor may not have their files."""
    converter = converter and replace(converter, null_key=typed_keys.NULL)
    steps = converter and reader.steps_of(converter, job.dialect, (None, None))
    return steps.scope.masks if steps else Masks()
