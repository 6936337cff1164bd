"""The sampled points of ranges of any length, anywhere on the line, at any level."""

from rangef0_beam import RangeSketch
from rangef0_beam.sketches.positions import ZONE_SHIFT, ZONE_SIZE, ZONES
from rangef0_beam.sketches.ranges.plan import Plan
from tests.fuzz.twins import agreed


def samplers(rng):
    kind = rng.choice(["affine", "affine", "stratified"])
    plan = Plan.of(RangeSketch(0.5, 0.4, rng.randrange(200), kind).header)
    (sampler,) = plan.samplers
    bits = rng.randint(0, 128)
    level = rng.choice([rng.randint(1, 135), bits + rng.randint(-8, 4)])
    level = min(max(level, 1), sampler.TOP_LEVEL)
    span = rng.choice([2**bits - 1, rng.getrandbits(bits)])
    low = rng.randrange(ZONE_SIZE - span) >> rng.choice([0, 0, 64]) >> bits << bits
    origin = rng.choice(ZONES) << ZONE_SHIFT
    low += origin + rng.choice([0, rng.getrandbits(bits)])
    if plan.affine and rng.random() < 0.3:
        # Rounding would show where a range starts or ends beside a sampled point.
        point = next(sampler.points(low, low + 2 ** (level + 1), level, 1), low)
        low = point - rng.choice([0, -1, span, span + 1])
    low = min(max(low, origin), origin + ZONE_SIZE - 1 - span)

    def counted():
        whole, sampled = plan.engine(), plan.engine()
        sampled.add_sampled(0, level, [])
        for one in whole, sampled:
            one.add(low, low + span)
        return whole.tally(0, level)[:2], sampled.ranges(0)

    return agreed(counted, (plan.parameters, low, span, level))
