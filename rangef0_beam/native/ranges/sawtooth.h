// Counts the terms of a progression on a circle that fall in an arc, however long the progression,
// in one cheap step for each bit or two of the count.
//
// Euclid's algorithm on the modulus and the step gives quotients c[k], and factors q[k] whose
// products with the step are its remainders. For a place x on the circle, let s[k] be the sawtooth
// frac(q[k] x) - 1/2, with s[-1] = 1/2. Let C(x) be the sum over k of
// (-1)^k (c[k] s[k]^2 / 2 - s[k-1] s[k]), which is a Dedekind sum unrolled by its reciprocity law.
// The count is its expected value plus C at four corners, with alternating signs: the first term
// and the one after the last, each measured from both ends of the arc.
//
// Most k can be left out. Where s[k] wraps, the jumps of the two products that hold it cancel. So
// from one end of the arc to the other, all the summands below k move by at most five times what
// s[k] does, unless s[k] itself wraps. The same holds of those above k, from the first term to the
// last. With moves of 1/64 at most, all that is left out is under 1/3, so rounding is exact.
#pragma once

#include <optional>

#include "wide.h"

namespace rangef0 {

class Sawtooth {
 public:
  using Turn = Wide<3>;  // A place on the circle, in 192 binary places.
  static constexpr int kModulusBits = 135;

  Sawtooth(Wide<3> modulus, Wide<3> step) {
    Turn factor(1), earlier_factor;
    Wide<3> size(1), earlier_size;  // Of the factors, whose signs alternate.
    for (; step; std::swap(modulus, step)) {
      Wide<3> quotient = Divisor<3>(step).divide(modulus);
      if (bits_of(quotient) > kQuotientBits) {
        links_.clear();
        return;
      }
      uint8_t k = uint8_t(links_.size());
      int least_level = bits_of(size) + kMoveBits;
      int most_bits = kModulusBits - kMoveBits - bits_of(step);
      for (int level = least_level; level <= kModulusBits; level++) lowest_[level] = k;
      for (int bits = std::max(0, most_bits + 1); bits <= 128; bits++) highest_[bits] = k + 1;
      links_.push_back({factor, quotient.limb[0]});
      earlier_factor = std::exchange(factor, earlier_factor - factor * quotient);
      earlier_size = std::exchange(size, earlier_size + size * quotient);
    }
  }

  // The span + 1 terms from `first` up to `after` that lie in `arc`, which is the first 2^-level of
  // the circle, less at most one residue. Terms lie at the middles of their residues, and may be
  // off by 8 units. It gives nothing if a corner is too near a wrap to tell its side.
  std::optional<u128> count(const Turn& first, const Turn& after, const Turn& arc, u128 span,
                            int level) const {
    if (links_.empty()) return {};
    const Corners corners{first, after, arc};
    size_t k = lowest_[level], highest = highest_[bit_length(span)];
    Corners now = corners.times(links_[k].factor);
    Teeth teeth(now);
    while (k && teeth.wraps_along_arc()) teeth = Teeth(now = corners.times(links_[--k].factor));
    Corners earlier = k ? corners.times(links_[k - 1].factor) : Corners{};

    double sum = k ? 0 : -teeth.sum() / 2, nearest = 0;
    for (;; k++) {
      nearest = std::max(nearest, teeth.largest());
      double sign = k & 1 ? -1 : 1;
      sum += sign * double(int64_t(links_[k].quotient)) / 2 * teeth.dot(teeth);
      if (k + 1 == links_.size() || (k >= highest && !teeth.wraps_along_terms())) break;
      earlier = std::exchange(now, earlier.less(now, links_[k].quotient));
      Teeth next(now);
      sum += sign * teeth.dot(next);
      teeth = next;
    }
    if (nearest > 0.5 - 0x1p-48) return {};
    u128 whole = level < 128 ? span >> level : 0;
    u128 rest = level < 128 ? span - (whole << level) : span;
    return whole + u128(int64_t(std::floor(sum + std::ldexp(double(rest) + 1, -level) + 0.5)));
  }

 private:
  // A larger quotient would magnify rounding. About one step in 10^9 has one, and is left to Hits.
  static constexpr int kQuotientBits = 36, kMoveBits = 6;

  struct Link {
    Turn factor;
    u64 quotient;
  };

  // The three places that make the four corners, times one factor.
  struct Corners {
    Turn first, after, arc;

    RANGEF0_INLINE Corners times(const Turn& factor) const {
      return {first * factor, after * factor, arc * factor};
    }
    RANGEF0_INLINE Corners less(const Corners& other, u64 times) const {
      return {less(first, other.first, times), less(after, other.after, times),
              less(arc, other.arc, times)};
    }
    static RANGEF0_INLINE Turn less(const Turn& from, const Turn& other, u64 times) {
      u128 lowest = u128(other.limb[0]) * times;
      u128 top = join(from.limb[2], from.limb[1]) - join(other.limb[2], other.limb[1]) * times -
                 upper(lowest) - (from.limb[0] < u64(lowest));
      Turn left(join(u64(top), from.limb[0] - u64(lowest)));
      left.limb[2] = upper(top);
      return left;
    }
  };

  // One sawtooth at each corner.
  struct Teeth {
    double first, after, first_back, after_back;

    RANGEF0_INLINE explicit Teeth(const Corners& at)
        : first(tooth(at.first.limb[2])),
          after(tooth(at.after.limb[2])),
          first_back(tooth(at.first.limb[2] - at.arc.limb[2])),
          after_back(tooth(at.after.limb[2] - at.arc.limb[2])) {}

    static double tooth(u64 place) { return double(int64_t(place ^ u64(1) << 63)) * 0x1p-64; }
    static bool apart(double a, double b) { return std::abs(a - b) > 0.5; }

    bool wraps_along_arc() const { return apart(first, first_back) || apart(after, after_back); }
    bool wraps_along_terms() const { return apart(first, after) || apart(first_back, after_back); }
    double largest() const {
      return std::max(std::max(std::abs(first), std::abs(after)),
                      std::max(std::abs(first_back), std::abs(after_back)));
    }
    double sum() const { return (first - after) - (first_back - after_back); }
    double dot(const Teeth& other) const {
      return (first * other.first - after * other.after) -
             (first_back * other.first_back - after_back * other.after_back);
    }
  };

  static int bits_of(const Wide<3>& value) {
    return value.limb[2] ? 128 + bit_length(value.limb[2]) : bit_length(value.narrow());
  }

  std::vector<Link> links_;
  // The ends of the k that count: by the level, and by the bits in the span.
  uint8_t lowest_[kModulusBits + 1] = {}, highest_[129] = {};
};

}  // namespace rangef0
