"""What the user asks of a sketch's accuracy."""

from dataclasses import dataclass, field, replace
from numbers import Integral, Real

from rangef0_beam.errors import MergeError

SAMPLERS = ("stratified", "affine")
EXACT_CAPACITY = 2**31  # Memory runs out sooner, and the kernels count in 32 bits.


@dataclass(frozen=True)
class Parameters:
    """Off by more than `epsilon` of the truth with probability at most `delta`.

    An `exact` sketch never samples. Its other parameters apply once it is merged with one that may.
    A `compact` one is stored in a few kilobytes, and so is any merge with it.
    """

    epsilon: float = 0.02
    delta: float = 0.01
    seed: int = 0
    sampler: str = "stratified"
    reproducible: bool = False
    exact: bool = field(default=False, kw_only=True)
    compact: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for name, least in ("epsilon", 0.0005), ("delta", 1e-15):
            value = getattr(self, name)
            if not isinstance(value, Real) or not least <= float(value) < 1:
                raise ValueError(f"{name} must be at least {least} and below 1, not {value!r}")
            object.__setattr__(self, name, float(value))
        seed: object = self.seed
        if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**64:
            raise ValueError(f"seed must be an integer from 0 to 2**64 - 1, not {seed!r}")
        object.__setattr__(self, "seed", int(seed))
        if self.sampler not in SAMPLERS:
            raise ValueError(f"sampler must be 'stratified' or 'affine', not {self.sampler!r}")
        for name in "reproducible", "exact", "compact":
            if (value := getattr(self, name)) not in (True, False):
                raise ValueError(f"{name} must be True or False, not {value!r}")
        if self.compact and self.exact:
            raise ValueError("a compact sketch must be free to sample, so it cannot also be exact")
        if self.compact and self.sampler == "affine":
            raise ValueError("a compact sketch needs the stratified sampler, not the affine one")

    @property
    def shown(self) -> dict[str, object]:
        """By name, to stand beside an estimate, whose own `exact` says something else."""
        others = {n: value for n, value in vars(self).items() if n not in ("exact", "compact")}
        marks = {"never_samples": self.exact, "compact": self.compact}
        return others | {name: True for name, value in marks.items() if value}

    def common(self, other: "Parameters") -> "Parameters":
        """The strongest promise that sketches of both kinds can keep."""
        for name in "seed", "sampler":
            ours, theirs = getattr(self, name), getattr(other, name)
            if ours != theirs:
                raise MergeError(
                    f"cannot combine a sketch of {name} {ours!r} with one of {name} {theirs!r}: "
                    "they sample different points"
                )
        return replace(
            self,
            epsilon=max(self.epsilon, other.epsilon),
            delta=max(self.delta, other.delta),
            reproducible=self.reproducible and other.reproducible,
            exact=self.exact and other.exact,
            compact=self.compact or other.compact,
        )
