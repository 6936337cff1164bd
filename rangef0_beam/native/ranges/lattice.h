// Counts the few terms of a progression on a circle that fall in a short arc, in O(1).
//
// The circle has 2^128 units. The pairs (i, i * step mod 2^128) form a lattice, and the terms in
// the arc are its points in a rectangle. Euclid's algorithm gives, for each shape of rectangle, a
// basis in which the rectangle spans few whole coordinates: for most, none. Those are tried in
// turn.
#pragma once

#include <optional>

#include "range_list.h"

namespace rangef0 {

class Lattice {
 public:
  // Each term may be off by this much.
  static constexpr int kErrorBits = 68;
  static constexpr u128 kError = u128(1) << kErrorBits;

  explicit Lattice(u128 step) : step_(step | 1) {
    Basis basis{{1, step_}, {1, -step_}};
    for (int shape = 0; shape < kShapes; shape++) {
      while (basis.reduce(2 * shape + 1)) continue;
      bases_[shape] = basis;
    }
  }

  u128 step() const { return step_; }

  // The terms first + i * step, for 0 <= i <= span, that lie in the first 2^-level of the circle.
  // With `any`, it may stop at the first. It gives nothing if there are many to try, or if a term
  // is too near an end of the arc to tell.
  RANGEF0_INLINE std::optional<u64> count(u128 first, u128 span, int level, bool any) const {
    if (span >> 60) return {};
    u128 arc = level < 128 ? u128(1) << (128 - level) : 0, width = arc + 2 * kError;
    u128 start = first + kError;
    int shape = (bit_length(span) + std::min(level, 127 - kErrorBits)) / 2;
    const auto& [ahead, back] = bases_[shape];

    // The rectangle's points are `aheads` times one jump, less `backs` times the other.
    Whole aheads(times(-start, back.terms),
                 times(width, back.terms) + times(back.units, u64(span)));
    if (!aheads.count) return 0;
    u128 reach = times(ahead.units, u64(span)) + 1;
    Whole backs(times(-start, ahead.terms) - reach, times(width, ahead.terms) + reach);
    // Coordinates that far apart would give one term twice.
    bool all = aheads.count <= std::min(kMostTried, back.terms) && backs.count <= kMostTried;
    if (!all && !any) return {};
    if (!all) aheads.keep_middle(), backs.keep_middle();

    u64 found = 0;
    bool doubt = false;
    for (u64 a = 0; a < aheads.count; a++) {
      for (u64 b = 0; b < backs.count; b++) {
        u64 i = (aheads.first + a) * ahead.terms - (backs.first + b) * back.terms;
        u128 term = start + step_ * i;
        bool near = (i <= span) & (term < width), inside = (term >= 2 * kError) & (term < arc);
        found += near & inside;
        doubt |= near & !inside;
      }
    }
    if (any && found) return 1;
    return all && !doubt ? std::optional(found) : std::nullopt;
  }

 private:
  static constexpr int kShapes = 60;
  static constexpr u64 kMostTried = 12;

  // Going on by `terms` moves a term by `units`.
  struct Jump {
    u64 terms;
    u128 units;
  };

  // A jump of each direction, such that ahead.terms * back.units + back.terms * ahead.units is
  // 2^128.
  struct Basis {
    Jump ahead, back;

    // One step of Euclid's, if it helps a rectangle whose span is 2^bits times its share of the
    // circle.
    bool reduce(int bits) {
      Jump& shorter = ahead.units < back.units ? ahead : back;
      Jump& longer = ahead.units < back.units ? back : ahead;
      u128 repeats = (longer.units - 1) / shorter.units;
      if (!repeats || shorter.terms >= shorter.units >> (128 - bits)) return false;
      if (repeats > ((u64(1) << 58) - longer.terms) / shorter.terms) return false;
      longer = {longer.terms + u64(repeats) * shorter.terms,
                longer.units - repeats * shorter.units};
      return true;
    }
  };

  // The whole numbers in a stretch. Its ends have 64 binary places, and may have been rounded down.
  struct Whole {
    u64 first, count;

    Whole(u128 from, u128 length)
        : first(upper(from - 1) + 1), count(upper(u64(from - 1) + length + 4)) {}

    void keep_middle() {
      u64 kept = std::min<u64>(count, 3);
      first += (count - kept) / 2;
      count = kept;
    }
  };

  // The product in turns of the circle, with 64 binary places.
  static RANGEF0_INLINE u128 times(u128 units, u64 factor) {
    return u128(upper(units)) * factor + upper(u128(u64(units)) * factor);
  }

  u128 step_;
  Basis bases_[kShapes];
};

}  // namespace rangef0
