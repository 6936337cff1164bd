// The affine sampler. sketches/ranges/affine.py is its specification.
#pragma once

#include <array>

#include "lattice.h"
#include "sawtooth.h"
#include "stratified.h"

namespace rangef0 {

// Counts the terms first + i * step (mod modulus), 0 <= i < terms, that lie below `limit`.
// With `any`, it may stop at the first hit.
template <int N>
Wide<N> hits(Wide<N> modulus, Wide<N> step, Wide<N> first, Wide<N> terms, Wide<N> limit, bool any) {
  const Wide<N> one(1);
  Wide<N> total;
  while (terms && limit && !(any && total)) {
    if (!step) return first < limit ? total + terms : total;
    if (modulus < step + step) {
      step = modulus - step;
      first = first < limit ? limit - one - first : modulus + limit - one - first;
    }
    Divisor<N> by_step(step);
    Wide<N> last = first + step * (terms - one), laps = Divisor<N>(modulus).divide(last);
    if (first < limit) total = total + std::min(terms, by_step.quotient(limit - one - first) + one);
    if (!laps) break;
    Wide<N> lap_start = by_step.remainder(last);
    if (lap_start < limit) {
      total = total + by_step.quotient(std::min(last, limit - one) - lap_start) + one;
    }
    terms = laps - one;
    if (!terms) break;
    total = total + by_step.divide(limit) * terms;
    Wide<N> back = by_step.remainder(modulus - first), drift = by_step.remainder(modulus);
    modulus = step;
    first = back ? step - back : back;
    step = drift ? step - drift : drift;
  }
  return total;
}

class Affine {
 public:
  using Residue = Wide<3>;
  static constexpr int kBits = 135, kShortfall = 45;  // The prime is 2^135 - 45.
  static_assert(kBits == Sawtooth::kModulusBits);

  // `packed` holds the multiplier, then the hash of each zone's first point, in 24 bytes each.
  explicit Affine(const char* packed)
      : multiplier_(residue_at(packed)),
        lattice_(on_circle(multiplier_)),
        sawtooth_(prime(), multiplier_),
        fine_step_(halves_on_circle(multiplier_ + multiplier_)) {
    for (int zone = 0; zone < kZones; zone++) {
      const Residue& origin = origins_[zone] = residue_at(packed += sizeof(Residue));
      fine_origins_[zone] = halves_on_circle(origin + origin + Residue(1));
    }
    upper_step_ = on_circle(hash(0, join(1, 0))) - on_circle(origins_[0]);
  }

  // The hashes' top 128 bits settle nearly every range with few hits. Each of the numbers that
  // make them is off by under 3 units, and is multiplied by under 2^64.
  RANGEF0_INLINE u128 count(int zone, u128 low, u128 high, int level, bool any) const {
    u128 first = on_circle(origins_[zone]) + lattice_.step() * u64(low) + upper_step_ * upper(low);
    std::optional<u64> found = lattice_.count(first, high - low, level, any);
    return found ? *found : count_long(zone, low, high, level, any);
  }

 private:
  using Fine = Wide<5>;  // A place on the circle, in 320 binary places.

  // For ranges that are too long for the lattice, or have too many hits.
  __attribute__((noinline)) u128 count_long(int zone, u128 low, u128 high, int level,
                                            bool any) const {
    u128 span = high - low;
    // A start that should have eight hits nearly always has one.
    bool ample = any && bit_length(span) > level + 4;
    if (ample && count(zone, low, low + (u128(8) << level), level, true)) return 1;
    Fine first = fine_origins_[zone] + fine_step_ * Fine(low);
    Fine after = first + fine_step_ * Fine(span) + fine_step_;
    auto found = sawtooth_.count(turn(first), turn(after), arc(level), span, level);
    return found ? *found : count_exactly(zone, low, high, level, any);
  }

  __attribute__((noinline)) u128 count_exactly(int zone, u128 low, u128 high, int level,
                                               bool any) const {
    Residue first = hash(zone, low), limit = threshold(level);
    u128 span = high - low;
    if (span >> 56 == 0) return hits<3>(prime(), multiplier_, first, span + 1, limit, any).narrow();
    using Long = Wide<5>;
    Long terms = Long(span) + Long(1);
    return hits<5>(Long(prime()), Long(multiplier_), Long(first), terms, Long(limit), any).narrow();
  }

  static Residue residue_at(const char* bytes) {
    Residue value = load<Residue>(bytes);
    require(value < prime(), "a hash is not below the prime");
    return value;
  }

  // The place of so many half residues.
  static Fine halves_on_circle(const Residue& halves) {
    Wide<8> scaled;
    std::copy_n(halves.limb, 3, scaled.limb + 5);
    return Fine(Divisor<8>(Wide<8>(prime() + prime())).quotient(scaled));
  }

  static RANGEF0_INLINE Sawtooth::Turn turn(const Fine& place) {
    Sawtooth::Turn top;
    std::copy_n(place.limb + 2, 3, top.limb);
    return top;
  }

  // The part of the circle that a level above 0 samples.
  static const Sawtooth::Turn& arc(int level) {
    static const auto arcs = [] {
      std::array<Sawtooth::Turn, kBits + 1> all;
      for (int at = 1; at <= kBits; at++) {
        all[at] = turn(halves_on_circle(threshold(at) + threshold(at)));
      }
      return all;
    }();
    return arcs[level];
  }

  // A residue's share of the prime, in 128 binary places.
  static RANGEF0_INLINE u128 on_circle(const Residue& value) {
    return u128(value.limb[2]) << 121 | value.narrow() >> 7;
  }

  static Residue power_of_two(int exponent) {
    Residue value;
    value.limb[exponent / 64] = u64(1) << exponent % 64;
    return value;
  }
  static Residue prime() { return power_of_two(kBits) - Residue(kShortfall); }
  static Residue threshold(int level) {  // prime >> level
    return power_of_two(kBits - level) - Residue(level < 8 ? ((kShortfall - 1) >> level) + 1 : 1);
  }

  Residue hash(int zone, u128 x) const {
    Wide<5> product = Wide<5>(multiplier_) * Wide<5>(x) + Wide<5>(origins_[zone]);
    // 2^135 is 45 modulo the prime, so the bits above it fold down.
    Residue low(product), high;
    low.limb[2] &= 127;
    for (int i = 0; i < 2; i++) high.limb[i] = product.limb[i + 2] >> 7 | product.limb[i + 3] << 57;
    high.limb[2] = product.limb[4] >> 7;
    Residue folded = low + high * Residue(kShortfall);
    while (!(folded < prime())) folded = folded - prime();
    return folded;
  }

  Residue multiplier_, origins_[kZones];
  Lattice lattice_;
  u128 upper_step_;  // What 2^64 positions add to a hash.
  Sawtooth sawtooth_;
  Fine fine_step_, fine_origins_[kZones];
};

}  // namespace rangef0
