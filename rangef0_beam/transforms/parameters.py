"""Lets a constructor take its parameters from a dataclass, where they are written once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

P = ParamSpec("P")
S = TypeVar("S")
T = TypeVar("T")


def parameters_of(
    options: Callable[P, T],
) -> Callable[[Callable[[S, T], None]], Callable[Concatenate[S, P], None]]:
    """The constructor gets the dataclass. Callers, `help` and type checkers see its fields."""

    def decorate(constructor: Callable[[S, T], None]) -> Any:
        @wraps(constructor)
        def construct(self: S, /, *args: P.args, **kwargs: P.kwargs) -> None:
            try:
                signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{type(self).__qualname__}() {error}") from None
            constructor(self, options(*args, **kwargs))

        signature = inspect.signature(options)
        own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
        shown = signature.replace(parameters=[own, *signature.parameters.values()])
        vars(construct)["__signature__"] = shown
        return construct

    return decorate
