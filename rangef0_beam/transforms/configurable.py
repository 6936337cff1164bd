"""The base of the transforms whose `with_` methods give changed copies."""

from typing import Any, TypeVar

import apache_beam as beam

T = TypeVar("T", bound="Configurable")


class Configurable(beam.PTransform[Any, Any]):
    def default_label(self) -> str:
        return type(self).__qualname__

    def __copy__(self: T) -> T:
        return self._changed()

    def _changed(self: T, **attributes: Any) -> T:
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self), **attributes)
        return twin
