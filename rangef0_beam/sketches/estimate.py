"""An answer with its bounds."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar

Number = int | Decimal | float


@dataclass(frozen=True, slots=True)
class Estimate:
    """`value`, with bounds that hold with probability 1 - delta. All three are equal if `exact`.

    Counts are integers of any size. Measures with decimals, and times with a sub-second part,
    are `Decimal`s. Only ratios and moments are floats.

    Where a period, a window or a mask gives a whole, `share` is the value's part of it.

    >>> int(Estimate(value=22, lower=22, upper=22, exact=True))
    22
    """

    value: Number
    lower: Number
    upper: Number
    exact: bool

    share: ClassVar[float | None] = None

    def __int__(self) -> int:
        return int(self.value)

    def __float__(self) -> float:
        return float(self.value)

    def __reduce__(self) -> tuple[type, tuple[Number, Number, Number, bool]]:
        return Estimate, (self.value, self.lower, self.upper, self.exact)


class EstimateWithShare(Estimate):
    """It has no more fields, and equals the plain estimate, so that nothing unpacks wrongly."""

    __slots__ = ("_share",)

    _share: float | None

    def __init__(self, plain: Estimate, share: float | None) -> None:
        super().__init__(plain.value, plain.lower, plain.upper, plain.exact)
        object.__setattr__(self, "_share", share)

    @property
    def share(self) -> float | None:  # type: ignore[override]
        return self._share

    @property
    def _plain(self) -> Estimate:
        return Estimate(self.value, self.lower, self.upper, self.exact)

    def __eq__(self, other: object) -> bool:
        return self._plain == getattr(other, "_plain", other)

    def __hash__(self) -> int:
        return hash(self._plain)

    def __repr__(self) -> str:
        return f"{repr(self._plain)[:-1]}, share={self.share!r})"

    def __reduce__(self) -> Any:
        return EstimateWithShare, (self._plain, self.share)
