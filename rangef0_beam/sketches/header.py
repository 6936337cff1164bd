"""The parameters and scale that every sketch carries, and their stored form."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache

from rangef0_beam.errors import MergeError
from rangef0_beam.sketches import varint
from rangef0_beam.sketches.facts import WHOLE, Facts
from rangef0_beam.sketches.parameters import SAMPLERS, Parameters
from rangef0_beam.sketches.scale import MEASURES, Scale, check_decimals


@dataclass(frozen=True)
class Header:
    """Sketches that were made alike share one header, so that a small sketch stays small."""

    parameters: Parameters
    scale: Scale
    facts: Facts = frozenset()

    def __hash__(self) -> int:
        return hash((self.packed, self.facts))

    @cached_property
    def packed(self) -> bytes:
        parameters, scale = self.parameters, self.scale
        numbers = varint.encode(
            SAMPLERS.index(parameters.sampler)
            | parameters.reproducible << 1
            | parameters.exact << 2
            | parameters.compact << 3,
            *_digits_and_places(parameters.epsilon),
            *_digits_and_places(parameters.delta),
            parameters.seed,
            MEASURES.index(scale.measure),
            scale.decimals,
        )
        return numbers + scale.unit.encode("ascii")

    @staticmethod
    @lru_cache(maxsize=256)
    def unpack(packed: bytes, facts: Facts) -> "Header":
        reader = varint.Reader(packed)
        flags = reader.number()
        epsilon, delta = (float(f"{reader.number()}e-{reader.number()}") for _ in range(2))
        seed, measure, decimals = (reader.number() for _ in range(3))
        varint.require(flags < 16, "it has unknown flags")
        varint.require(measure < len(MEASURES), "its measure is unknown to this release")
        check_decimals(decimals)
        unit = str(reader.take(reader.left), "ascii")
        varint.require(unit.isprintable(), "its unit is not text")
        return Header(
            Parameters(
                epsilon,
                delta,
                seed,
                SAMPLERS[flags & 1],
                bool(flags & 2),
                exact=bool(flags & 4),
                compact=bool(flags & 8),
            ),
            Scale(MEASURES[measure], unit, decimals),
            facts,
        )

    @staticmethod
    @lru_cache(maxsize=256)
    def of(parameters: Parameters, scale: Scale, facts: Facts = frozenset()) -> "Header":
        """The shared header for these settings."""
        return Header.unpack(Header(parameters, scale).packed, facts)

    def with_scale(self, scale: Scale) -> "Header":
        return Header.of(self.parameters, scale, self.facts)

    def with_facts(self, facts: Facts) -> "Header":
        return self if facts <= self.facts else Header.unpack(self.packed, self.facts | facts)

    @cached_property
    def of_any_whole(self) -> "Header":
        others = frozenset(fact for fact in self.facts if fact[0] != WHOLE)
        return self if others == self.facts else Header.unpack(self.packed, others)

    @property
    def wholes(self) -> Facts:
        return self.facts - self.of_any_whole.facts

    def __reduce__(self) -> tuple[Callable[..., "Header"], tuple[bytes, Facts]]:
        return _unpickle, (self.packed, self.facts)

    def common(self, other: "Header") -> "Header":
        """The header of the merge of two sketches, or the reason why there is none."""
        if self.scale != other.scale:
            raise MergeError(f"cannot combine a {self.scale} with a {other.scale}")
        parameters = self.parameters.common(other.parameters)
        return Header.of(parameters, self.scale, self.facts | other.facts)


def _unpickle(packed: bytes, facts: Facts) -> Header:
    return Header.unpack(packed, facts)


def _digits_and_places(fraction: float) -> tuple[int, int]:
    """0.02 is (2, 2): shorter than a float's eight bytes, and just as exact."""
    decimal = Decimal(repr(fraction)).as_tuple()
    return int("".join(map(str, decimal.digits))), -int(decimal.exponent)
