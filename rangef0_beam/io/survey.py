"""Looks stores over before they are merged or compared: what is refused, and what is only said."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from rangef0_beam.errors import InputError, MergeError
from rangef0_beam.io import manifests, paths, store
from rangef0_beam.io.store import Summary
from rangef0_beam.notes import Note, Notes
from rangef0_beam.sketches import facts


def survey(patterns: Iterable[str], by_window: bool = False, mix: bool = True) -> list[Summary]:
    """Opens each store's footer, and checks that they could all be merged.

    Unless `mix` allows it, they must also be of one question.
    """
    summaries = _settled(list(map(store.summary, _found(list(patterns)))))
    likes = [(one.path, one.like) for one in summaries if one.like is not None]
    for path, like in likes[1:]:
        try:
            store.common(likes[0][1], like)
        except MergeError as error:
            raise MergeError(f"{likes[0][0]} and {path} are unlike: {error}") from None
    check_label_columns({one.path: one.facts for one in summaries})
    if not mix and (unlike := _unlike_questions(summaries)):
        raise MergeError(f"{unlike}; to merge them all the same, pass --mix-questions")
    for one in summaries:
        if by_window and one.rows and not one.windows:
            raise MergeError(f"{one.path} has no windows, so it cannot be taken window by window")
    return summaries


def listing_notes(summaries: Sequence[Summary]) -> Notes:
    return Notes(note for one in summaries for note in one.file.notes)


def merging_notes(summaries: Sequence[Summary], by_window: bool) -> Iterator[Note]:
    yield from listing_notes(summaries)
    yield from facts.notes(facts.Facts().union(*(one.facts for one in summaries)))
    forms = {one.like.header.parameters.compact: one.path for one in summaries if one.like}
    if len(forms) > 1:
        yield Note(
            "compact and full",
            f"{forms[True]} is compact and {forms[False]} is not. A key that is in both becomes "
            "compact, and so may be estimated where it was exact.",
        )
    if by_window or all(one.like is None or one.like.IDEMPOTENT for one in summaries):
        return
    windows = sorted({window for one in summaries for window in one.windows})
    if any(later[0] < earlier[1] for earlier, later in pairwise(windows)):
        yield Note(
            "windows that overlap",
            "The stored windows overlap, and this measure counts repeats, so a row counts once for "
            "each window that held it. To keep the windows apart, pass --by-window.",
        )


def comparing_notes(sides: Sequence[Sequence[Summary]], by_window: bool) -> Iterator[Note]:
    every = [one for side in sides for one in side]
    yield from merging_notes(every, by_window)
    if unlike := _unlike_questions(every):
        yield Note("unlike questions", f"{unlike}.")
    if not by_window and any(one.windows for one in every):
        yield Note(
            "windows rolled up",
            "Each side's windows were rolled up into one. To compare them one by one, pass "
            "--by-window.",
        )
    shapes = [set().union(*(one.key_parts for one in side)) for side in sides]
    if all(shapes) and not shapes[0] & shapes[1]:
        a, b = (
            f"keys of {max(one)} column{'s' * (max(one) > 1)}" if max(one) else "no keys"
            for one in shapes
        )
        yield Note(
            "unlike keys",
            f"A has {a} and B has {b}, so each answer is compared with nothing. To compare the "
            "wholes, first roll the keys up with: rangef0 merge STORE --total --save TOTAL",
        )


def _found(patterns: list[str]) -> list[paths.File]:
    try:
        return paths.find(patterns)
    except InputError as error:
        for pattern in patterns:
            if str(error) == f"there is no file {pattern}":
                manifests.refuse_unfinished(pattern)
        raise


def _unlike_questions(summaries: Sequence[Summary]) -> str | None:
    """Periods may differ, since that is what stores are for. So may a store of nothing."""
    filled = [one for one in summaries if one.like is not None]
    if unlike_options({one.path: one.facts for one in filled}):
        filled = [s for s in filled if any(one.estimate().upper for *_, one in store.read_all(s))]
    return unlike_options({one.path: one.facts for one in filled})


def unlike_options(places: Mapping[str, facts.Facts]) -> str | None:
    """How the questions of the sketches in two of these places differ, if any do."""
    options = ((" ".join(facts.about(facts.QUESTION, known)), at) for at, known in places.items())
    if len(examples := {text or "no such option": at for text, at in options}) < 2:
        return None
    (ours, first), (theirs, second), *_ = examples.items()
    return (
        f"{first} and {second} are unlike: one was saved with {ours}, and the other with {theirs}"
    )


def _settled(summaries: list[Summary]) -> list[Summary]:
    """A store of empty sketches has met no unit, so it takes on that of the others."""
    likes = {one.like.header.scale: one.like for one in summaries if one.like is not None}
    if len(likes) < 2:
        return summaries
    like = likes[max(likes, key=lambda scale: (bool(scale.unit), scale.decimals))]

    def settled(one: Summary) -> Summary:
        scale = like.header.scale
        if one.like is None or not all(sketch.fits(scale) for *_, sketch in store.read_all(one)):
            return one
        return replace(one, like=one.like.empty(one.like.header.with_scale(scale)))

    return list(map(settled, summaries))


def check_label_columns(places: Mapping[str, facts.Facts]) -> None:
    """Labels of unlike shapes never match, so a merge would count the same thing twice."""
    counts = {at: facts.about(facts.LABEL_COLUMNS, known) for at, known in places.items()}
    examples = {count[0]: at for at, count in counts.items() if len(count) == 1}
    if len(examples) > 1:
        (ours, first), (theirs, second), *_ = examples.items()
        raise MergeError(
            f"{first} and {second} are unlike: they were saved with {ours} and {theirs} columns as "
            "their label, so nothing in one can match anything in the other"
        )
