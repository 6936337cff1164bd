"""The transforms for a Beam YAML provider of the type `python`.

Each takes rows and the arguments of its Python transform, and gives rows. With a `key` it works per
key, and otherwise globally.
"""

from typing import Any

import apache_beam as beam
from apache_beam.transforms.error_handling import ErrorHandler
from apache_beam.yaml.yaml_errors import map_errors_to_standard_format

from rangef0_beam.transforms import fields, of_boxes, of_labels, of_ranges
from rangef0_beam.transforms.combining import Collection

_KEYWORDS = {"from": "from_", "except": "except_"}
_AMOUNTS = {kind.__name__.lower(): kind for kind in fields.AMOUNTS}


class _YamlMeasure(beam.PTransform[Any, Any]):
    _TRANSFORM: Any

    def __init__(
        self, error_handling: dict[str, Any] | None = None, amounts: str = "decimal", **config: Any
    ) -> None:
        super().__init__()
        config = {_KEYWORDS.get(name, name): value for name, value in config.items()}
        shape = self._TRANSFORM.PerKey if config.get("key") else self._TRANSFORM.Globally
        if amounts not in _AMOUNTS:
            raise ValueError(f"amounts must be one of {', '.join(_AMOUNTS)}, not {amounts!r}")
        self._transform = shape(**config).with_amounts_as(_AMOUNTS[amounts])
        self._errors = error_handling and error_handling["output"]

    def expand(self, rows: Collection) -> Any:
        transform = self._transform
        if hasattr(transform, "without_defaults") and not rows.windowing.is_default():
            transform = transform.without_defaults()
        if not self._errors:
            return rows | transform
        with ErrorHandler(map_errors_to_standard_format(rows.element_type)) as handler:
            good = rows | transform.with_error_handler(handler)
        return {"good": good, self._errors: handler.output()}


class RangeF0(_YamlMeasure):
    _TRANSFORM = of_ranges.RangeF0


class MaxDominance(_YamlMeasure):
    _TRANSFORM = of_labels.MaxDominance


class DistinctSum(_YamlMeasure):
    _TRANSFORM = of_labels.DistinctSum


class DistinctCount(_YamlMeasure):
    _TRANSFORM = of_labels.DistinctCount


class CoverageDepth(_YamlMeasure):
    _TRANSFORM = of_ranges.CoverageDepth


class BoxVolume(_YamlMeasure):
    _TRANSFORM = of_boxes.BoxVolume
