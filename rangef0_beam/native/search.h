// Finds a byte in text, 64 bytes at a time.
#pragma once

#include "hashing.h"

namespace rangef0 {

// Bit i says whether bytes[i] is `wanted`, for 64 bytes.
RANGEF0_INLINE u64 find(const char* bytes, char wanted) {
  u64 found = 0;
#ifdef __SSE2__
  for (int at = 0; at < 64; at += 16) {
    __m128i text = load<__m128i>(bytes + at);
    found |= u64(u32(_mm_movemask_epi8(_mm_cmpeq_epi8(text, _mm_set1_epi8(wanted))))) << at;
  }
#else
  constexpr u64 kOnes = 0x0101010101010101, kLow = 0x7F * kOnes;
  for (int at = 0; at < 64; at += 8) {
    u64 word = load<u64>(bytes + at) ^ uint8_t(wanted) * kOnes;
    u64 same = ~(((word & kLow) + kLow) | word);
    found |= ((same >> 7 & kOnes) * 0x0102040810204080 >> 56) << at;
  }
#endif
  return found;
}

// Calls `visit(at, bytes)` for each 64 bytes of the text. The last are padded with zeros.
template <class Visit>
RANGEF0_INLINE void each_64(const char* text, size_t size, Visit visit) {
  size_t at = 0;
  for (; size - at >= 64; at += 64) visit(at, text + at);
  char last[64] = {};
  if (at < size) visit(at, static_cast<char*>(std::memcpy(last, text + at, size - at)));
}

// These look for any byte but zero.
inline size_t count_bytes(const char* text, size_t size, char wanted) {
  return at_full_width([&] {
    size_t count = 0;
    each_64(text, size,
            [&](size_t, const char* bytes) { count += __builtin_popcountll(find(bytes, wanted)); });
    return count;
  });
}

// Bit i says whether the text holds wanted[i]. One pass over a large block is a third of three.
inline int holds_bytes(const char* text, size_t size, const char* wanted) {
  return at_full_width([&] {
    typedef char Bytes __attribute__((vector_size(32)));
    const char a = wanted[0], b = wanted[1], c = wanted[2];
    Bytes seen[3] = {};
    each_64(text, size, [&](size_t, const char* bytes) RANGEF0_FLAT {
      for (int at = 0; at < 64; at += 32) {
        Bytes some;
        std::memcpy(&some, bytes + at, sizeof some);
        seen[0] |= Bytes(some == a), seen[1] |= Bytes(some == b), seen[2] |= Bytes(some == c);
      }
    });
    int found = 0;
    for (int i = 0; i < 3; i++) {
      for (int lane = 0; lane < 32; lane++) found |= seen[i][lane] & 1 << i;
    }
    return found;
  });
}

inline void list_bytes(const char* text, size_t size, char wanted, ptrdiff_t* offsets) {
  each_64(text, size, [&](size_t at, const char* bytes) {
    for (u64 found = find(bytes, wanted); found; found &= found - 1) {
      *offsets++ = at + __builtin_ctzll(found);
    }
  });
}

}  // namespace rangef0
