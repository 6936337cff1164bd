// Unsigned words of up to 128 bits, and the standard headers that every kernel uses.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>
#include <utility>
#include <vector>

#include "processor.h"

namespace rangef0 {

using u32 = uint32_t;
using u64 = uint64_t;
using u128 = unsigned __int128;

inline u64 upper(u128 x) { return u64(x >> 64); }
inline u128 join(u64 high, u64 low) { return u128(high) << 64 | low; }
inline int bit_length(u128 x) {
  return upper(x) ? 128 - __builtin_clzll(upper(x)) : u64(x) ? 64 - __builtin_clzll(u64(x)) : 0;
}

}  // namespace rangef0
