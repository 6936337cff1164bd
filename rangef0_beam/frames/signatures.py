"""Lets a function take its options from a dataclass, where they are written once."""

import inspect
import os
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeVar, overload

import pyarrow as pa

P = ParamSpec("P")
T = TypeVar("T")


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class LazyFrame(Protocol):
    """Polars'."""

    def collect_schema(self) -> Any: ...


class SparkFrame(Protocol):
    """So that the annotations hold without PySpark."""

    def mapInArrow(self, func: Any, schema: Any) -> Any: ...


S = TypeVar("S", bound=SparkFrame)
_One: TypeAlias = str | os.PathLike[str] | ArrowStream | LazyFrame
Data: TypeAlias = _One | Iterable[_One]


class Function(Protocol[P]):
    @overload
    def __call__(self, data: S, /, *args: P.args, **options: P.kwargs) -> S: ...

    @overload
    def __call__(self, data: Data, /, *args: P.args, **options: P.kwargs) -> pa.Table: ...


def options_of(kind: Callable[P, T]) -> Callable[[Callable[[Any, T], Any]], Function[P]]:
    """The function gets the dataclass. Callers, `help` and type checkers see its fields."""

    def decorate(function: Callable[[Any, T], Any]) -> Any:
        @wraps(function)
        def call(*args: Any, **options: Any) -> Any:
            try:
                (data,) = signature.bind(*args, **options).args
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            return function(data, kind(**options))  # type: ignore[call-arg]

        own = inspect.signature(kind).parameters
        # What names the columns comes first, and what is seldom given last.
        order = [name for name in _FIRST if name in own]
        order += [name for name in own if name not in order]
        signature = inspect.Signature(
            [
                inspect.Parameter("data", inspect.Parameter.POSITIONAL_ONLY),
                *(own[name].replace(kind=inspect.Parameter.KEYWORD_ONLY) for name in order),
            ]
        )
        vars(call)["__signature__"] = signature
        return call

    return decorate


_FIRST = "key", "start", "end", "length", "axes", "label", "value", "weight"
