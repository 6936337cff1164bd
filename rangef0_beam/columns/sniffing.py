"""Settles, from a file's first rows, the rule by which each of a question's spans is read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from rangef0_beam.columns import kinds
from rangef0_beam.columns.kinds import ADDRESSES, NUMBERS
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.question import Column, Figure, Question, Span
from rangef0_beam.columns.spans import SpanRule
from rangef0_beam.errors import InputError


def rules_for(
    spans: Sequence[Span],
    ends: Sequence[Mapping[str, pa.Array]],
    question: Question,
    told: Notation,
) -> tuple[list[SpanRule], list[str]]:
    """A rule for each span, and the cells that may show how numbers and dates are written."""
    narrow = bool(question.labels) or question.figure is Figure.BOX
    rules, shown = [], []
    for index, (span, own) in enumerate(zip(spans, ends, strict=True)):
        sample: dict[Column, pa.Array] = dict(own.items())
        texts = {name: kinds.first_texts(cells) for name, cells in sample.items()}
        named = Span("start", "end" if "end" in own else None, span.length)
        # Among ranges with a time of their own, a format describes that time.
        is_time = index == len(question.spans)
        pattern = told.times.format if is_time or not question.time_span else None
        kind = kinds.span_kind(named, sample, texts, pattern, told.numbers.mark)
        if is_time:
            rule = SpanRule(kind or NUMBERS, question.half_open, question.decimals)
        else:
            rule = SpanRule(
                kind or NUMBERS,
                question.half_open,
                question.decimals,
                narrow,
                question.either_order,
            )
            rule = (
                _alone(rule, kind, span, texts["start"], question)
                if len(span.columns) == 1
                else rule
            )
            if question.start_scale != 1 and rule.kind != NUMBERS:
                raise InputError(
                    f"--start-scale is for plain numbers, and its rows hold {rule.kind}"
                )
        rules.append(rule)
        if rule.kind != ADDRESSES:  # Their dots say nothing about the decimal mark.
            shown += [text for some in texts.values() for text in some]
    return rules, shown


def _alone(
    rule: SpanRule, kind: str | None, span: Span, texts: list[str], question: Question
) -> SpanRule:
    """For a start with no end or length."""
    if kinds.holds_ranges(texts):
        return replace(rule, kind=NUMBERS, packed=True)
    if kind in (ADDRESSES, None) and (kind or question.extend is None):
        return replace(rule, kind=ADDRESSES, packed=True)
    if question.extend is None:
        raise InputError(
            f"column {span.start} holds no addresses, so it needs --end or --length, or --extend "
            "for how long each start counts"
        )
    return rule
