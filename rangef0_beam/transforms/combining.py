"""Beam's combines, made safe from the traps in its handling of keys and of fanout."""

from collections.abc import Callable
from typing import Any

import apache_beam as beam
from apache_beam.transforms.trigger import DefaultTrigger
from apache_beam.transforms.window import SlidingWindows
from apache_beam.typehints import typehints

from rangef0_beam import notes
from rangef0_beam.columns import keys
from rangef0_beam.errors import InputError
from rangef0_beam.measures.measure import bad_record, refuse_batch

Collection = Any  # A PCollection. Beam's own annotations do not follow the | operator.
Fanout = int | Callable[[Any], int] | None

_GUARD = "rangef0.key"
_PLAIN_KEYS = (str, bytes, int, type(None))


def typed(collection: Collection, hint: Any) -> Collection:
    """Beam drops the hints of composite steps, and all hints when type checks are off."""
    collection.element_type = typehints.normalize(hint)
    return collection


def key_type(pairs: Collection) -> Any:
    return getattr(pairs.element_type, "tuple_types", [typehints.Any])[0]


def is_simply_windowed(collection: Collection) -> bool:
    """Whether each window fires once, and is the same for all keys."""
    windowing = collection.windowing
    return bool(
        not windowing.windowfn.is_merging()
        and isinstance(windowing.triggerfn, DefaultTrigger)
        and not windowing.allowed_lateness.micros
    )


def usable(fanout: Fanout, collection: Collection) -> Fanout:
    """Beam's fanout gives sessions the wrong window, drops late data and repeats panes.

    Older releases also refuse it with sliding windows.
    """
    sliding = isinstance(collection.windowing.windowfn, SlidingWindows)
    if fanout is None or (is_simply_windowed(collection) and not sliding):
        return fanout
    text = "Fanout is not used with sliding or session windows, triggers or lateness."
    notes.log([notes.Note("fanout", text)])
    return None


def per_key(pairs: Collection, fn: beam.CombineFn, fanout: Fanout) -> Collection:
    combine = beam.CombinePerKey(fn).with_hot_key_fanout(usable(fanout, pairs))
    output = fn.get_type_hints().simple_output_type("")
    if _is_plain(hint := key_type(pairs)):
        return typed(pairs | "Combine" >> combine, typehints.KV[hint, output])
    combined = guarded(pairs) | "Combine" >> combine
    restore = beam.MapTuple(lambda key, value: (unguard_key(key), value))
    return combined | "RestoreKeys" >> restore.with_output_types(typehints.KV[Any, output])


def globally(values: Collection, fn: beam.CombineFn, fanout: Fanout, defaults: bool) -> Collection:
    combine = beam.CombineGlobally(fn).with_defaults(defaults).with_fanout(usable(fanout, values))
    return values | "Combine" >> combine


def not_a_pair(element: Any) -> InputError:
    refuse_batch(element)
    return bad_record(element, "expected (key, record)")


def check_key(pair: Any) -> None:
    try:
        hash(pair[0])
    except TypeError:
        raise bad_record(pair, "its key is not hashable") from None


def _is_plain(hint: Any) -> bool:
    parts = getattr(hint, "tuple_types", None)
    return hint in _PLAIN_KEYS if parts is None else all(map(_is_plain, parts))


def _guard_pair(pair: Any) -> Any:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise not_a_pair(pair)
    if type(pair[0]) in _PLAIN_KEYS:
        return pair
    check_key(pair)
    return guard_key(pair[0]), pair[1]


def guard_key(key: Any) -> Any:
    """A lifted combine takes 1, 1.0 and True for one key, and a shuffle takes only a few types."""
    key = keys.python_value(key)
    if type(key) in _PLAIN_KEYS:
        return key
    if type(key) in (bool, float):
        return _GUARD, type(key).__name__, key
    if isinstance(key, tuple):
        parts = tuple(map(guard_key, key))
        # A named tuple keeps its class unless a shuffle would refuse its parts.
        return key if type(key) is not tuple and parts == key else parts
    return (_GUARD, *spelling) if (spelling := keys.tagged(key)) else key


def unguard_key(key: Any) -> Any:
    if type(key) is not tuple:
        return key
    if key[:1] != (_GUARD,):
        return tuple(map(unguard_key, key))
    return keys.untagged(*key[1:]) if isinstance(key[2], str) else key[2]


def guarded(pairs: Collection, label: str = "GuardKeys") -> Collection:
    return pairs | label >> beam.Map(_guard_pair)
