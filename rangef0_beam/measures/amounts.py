"""Counts of points as amounts, a column at a time. `Scale.estimate` is their specification."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam.io.json_tables import concatenated
from rangef0_beam.io.parts import Choice
from rangef0_beam.sketches.arrays import int64_array
from rangef0_beam.sketches.scale import NANOSECONDS, Scale


def places(scale: Scale) -> int:
    """The most decimal places that an amount has, if `can_spell`."""
    return scale.decimals or len(str(NANOSECONDS.get(scale.unit, 1))) - 1


def can_spell(scale: Scale) -> bool:
    """Minutes and hours are fractions that may never end."""
    return bool(scale.decimals) or NANOSECONDS.get(scale.unit, 1) == 10 ** places(scale)


def literals(points: NDArray[np.int64], scale: Scale) -> pa.Array:
    """
    >>> literals(np.array([-5, 6630]), Scale(decimals=2)).to_pylist()
    [b'-0.05', b'66.30']
    >>> literals(np.array([10**10, 15 * 10**8]), Scale(unit="seconds")).to_pylist()
    [b'10', b'1.5']
    """
    if not (count := places(scale)):
        return _digits(points).view(pa.binary())
    wholes, rests = np.divmod(abs(points), 10**count)
    signs = Choice([b"", b"-"], points < 0).column(bytes, pa.binary())
    fractions = pc.ascii_lpad(_digits(rests), count, "0")
    texts = concatenated(signs, _digits(wholes), b".", fractions).view(pa.string())
    texts = texts if scale.decimals else pc.ascii_rtrim(pc.ascii_rtrim(texts, "0"), ".")
    return texts.view(pa.binary())


def _digits(numbers: NDArray[np.int64]) -> pa.Array:
    return int64_array(numbers).cast(pa.string())
