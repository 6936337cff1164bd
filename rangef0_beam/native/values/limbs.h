// Signed integers of four 64-bit limbs, the least first, as Arrow lays out its widest decimals.
#pragma once

#include "../common/words.h"

namespace rangef0 {

struct Limbs {
  u64 limb[4];

  static Limbs of(u128 value, bool negative) {
    return {{u64(value), upper(value), -u64(negative), -u64(negative)}};
  }

  u128 low() const { return join(limb[1], limb[0]); }
  u128 high() const { return join(limb[3], limb[2]); }

  bool fits_int64() const {
    u64 sign = -(limb[0] >> 63);
    return !((limb[1] ^ sign) | (limb[2] ^ sign) | (limb[3] ^ sign));
  }

  bool below(const Limbs& other) const {
    return (__int128(high()) < __int128(other.high())) |
           ((high() == other.high()) & (low() < other.low()));
  }

  Limbs plus(const Limbs& other) const {
    u128 sum = low() + other.low(), top = high() + other.high() + (sum < low());
    return {{u64(sum), upper(sum), u64(top), upper(top)}};
  }
};

}  // namespace rangef0
