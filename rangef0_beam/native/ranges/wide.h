// Unsigned integers of N 64-bit limbs, with just the arithmetic that the affine sampler needs.
#pragma once

#include <cmath>

#include "range_list.h"

namespace rangef0 {

template <int N>
struct Wide {
  u64 limb[N] = {};

  Wide(u128 value = 0) : limb{u64(value), upper(value)} {}
  template <int M>
  explicit Wide(const Wide<M>& other) {
    std::copy_n(other.limb, std::min(N, M), limb);
  }

  u128 narrow() const { return join(limb[1], limb[0]); }
  explicit operator bool() const {
    u64 bits = 0;
    for (u64 word : limb) bits |= word;
    return bits;
  }
  double approximate() const {
    double value = 0;
    // Halves convert as signed numbers, which takes one instruction and no branch.
    for (int i = N - 1; i >= 0; i--) {
      value = value * 0x1p64 + (double(u32(limb[i] >> 32)) * 0x1p32 + double(u32(limb[i])));
    }
    return value;
  }

  friend bool operator<(const Wide& a, const Wide& b) {
    for (int i = N - 1; i > 0; i--) {
      if (a.limb[i] != b.limb[i]) return a.limb[i] < b.limb[i];
    }
    return a.limb[0] < b.limb[0];
  }
  friend Wide operator+(Wide a, const Wide& b) {
    u128 carry = 0;
    for (int i = 0; i < N; i++, carry >>= 64) a.limb[i] = u64(carry += u128(a.limb[i]) + b.limb[i]);
    return a;
  }
  friend Wide operator-(Wide a, const Wide& b) {
    u64 borrow = 0;
    for (int i = 0; i < N; i++) {
      u128 difference = u128(a.limb[i]) - b.limb[i] - borrow;
      a.limb[i] = u64(difference);
      borrow = upper(difference) & 1;
    }
    return a;
  }
  friend Wide operator*(const Wide& a, const Wide& b) {
    Wide product;
    for (int i = 0; i < N; i++) {
      if (!b.limb[i]) continue;
      u128 carry = 0;
      for (int j = 0; i + j < N; j++, carry >>= 64) {
        product.limb[i + j] = u64(carry += u128(a.limb[j]) * b.limb[i] + product.limb[i + j]);
      }
    }
    return product;
  }
};

// A divisor with its reciprocal. Division takes the quotient in floating point, rounded down so
// that it never overshoots, and repeats on what is left: each round yields some 45 exact bits.
template <int N>
class Divisor {
 public:
  explicit Divisor(const Wide<N>& value)
      : value_(value), reciprocal_((1 - 0x1p-47) / value.approximate()) {}

  // Returns the quotient and leaves the remainder in `rest`.
  Wide<N> divide(Wide<N>& rest) const {
    Wide<N> quotient;
    while (!(rest < value_)) {
      double guess = rest.approximate() * reciprocal_;
      int limb = 0;
      for (; guess >= 0x1p64; guess *= 0x1p-64) limb++;
      Wide<N> part;
      part.limb[limb] = std::max<u64>(1, u64(guess));
      if (limb) part.limb[limb - 1] = u64((guess - std::floor(guess)) * 0x1p64);
      rest = rest - value_ * part;
      quotient = quotient + part;
    }
    return quotient;
  }
  Wide<N> quotient(Wide<N> dividend) const { return divide(dividend); }
  Wide<N> remainder(Wide<N> dividend) const {
    divide(dividend);
    return dividend;
  }

 private:
  Wide<N> value_;
  double reciprocal_;
};

}  // namespace rangef0
