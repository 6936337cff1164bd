// Finds a byte in text, 64 bytes at a time.
#pragma once

#include "../common/hashing.h"

namespace rangef0 {

// Bit i says whether bytes[i] is `wanted`, for 64 bytes.
inline u64 find(Baseline, const char* bytes, char wanted) {
  u64 found = 0;
#ifdef __x86_64__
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

// The same for the bytes that are below `limit`, when both are taken as signed.
inline u64 find_below(Baseline, const char* bytes, int8_t limit) {
  u64 found = 0;
#ifdef __x86_64__
  for (int at = 0; at < 64; at += 16) {
    __m128i text = load<__m128i>(bytes + at);
    found |= u64(u32(_mm_movemask_epi8(_mm_cmplt_epi8(text, _mm_set1_epi8(limit))))) << at;
  }
#else
  constexpr u64 kOnes = 0x0101010101010101;
  for (int at = 0; at < 64; at += 8) {
    u64 word = load<u64>(bytes + at);  // The limit is not negative.
    u64 below = word | ~((word | 0x80 * kOnes) - limit * kOnes);
    found |= ((below >> 7 & kOnes) * 0x0102040810204080 >> 56) << at;
  }
#endif
  return found;
}

// Writes `base` plus the place of each set bit, and may write up to 16 numbers more.
template <class Vectors>
RANGEF0_INLINE void list_bits(Vectors, u64 bits, u32 base, u32* out) {
  // Eight at a time, wanted or not, so that the loop's length is easy to predict.
  while (bits) {
    for (int i = 0; i < 8; i++, bits &= bits - 1)
      *out++ = base + __builtin_ctzll(bits | u64(1) << 63);
  }
}

#ifdef __x86_64__
RANGEF0_AVX2 inline u64 find(Avx2, const char* bytes, char wanted) {
  u64 found = 0;
  for (int at = 0; at < 64; at += 32) {
    __m256i text = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(bytes + at));
    found |= u64(u32(_mm256_movemask_epi8(_mm256_cmpeq_epi8(text, _mm256_set1_epi8(wanted)))))
             << at;
  }
  return found;
}

RANGEF0_AVX2 inline u64 find_below(Avx2, const char* bytes, int8_t limit) {
  u64 found = 0;
  for (int at = 0; at < 64; at += 32) {
    __m256i text = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(bytes + at));
    found |= u64(u32(_mm256_movemask_epi8(_mm256_cmpgt_epi8(_mm256_set1_epi8(limit), text)))) << at;
  }
  return found;
}

// Without the guard bit, since this count of zeros is defined for 0.
RANGEF0_AVX2 inline void list_bits(Avx2, u64 bits, u32 base, u32* out) {
  do {
    for (int i = 0; i < 8; i++, bits = _blsr_u64(bits)) *out++ = base + u32(_tzcnt_u64(bits));
  } while (bits);
}

RANGEF0_AVX512 inline u64 find(Avx512, const char* bytes, char wanted) {
  return _mm512_cmpeq_epi8_mask(_mm512_loadu_si512(bytes), _mm512_set1_epi8(wanted));
}

RANGEF0_AVX512 inline void list_bits(Avx512, u64 bits, u32 base, u32* out) {
  constexpr long long kOnes = 0x0101010101010101, kLowBytes = 0x1111111111111111;
  const __m512i every_place = 0x0706050403020100 + 8 * kOnes * __m512i{0, 1, 2, 3, 4, 5, 6, 7};
  __m512i places = _mm512_maskz_compress_epi8(bits, every_place);
  __m512i picks = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
  for (int left = __builtin_popcountll(bits); left > 0; left -= 16, out += 16) {
    __m512i widened = _mm512_maskz_permutexvar_epi8(kLowBytes, picks, places);
    _mm512_storeu_si512(out, _mm512_add_epi32(widened, _mm512_set1_epi32(base)));
    picks = _mm512_add_epi32(picks, _mm512_set1_epi32(16));
  }
}
#endif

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
  return at_full_width([&](auto vectors) RANGEF0_FLAT {
    size_t count = 0;
    each_64(text, size, [&](size_t, const char* bytes) RANGEF0_FLAT {
      count += __builtin_popcountll(find(vectors, bytes, wanted));
    });
    return count;
  });
}

// Bit i says whether the text holds wanted[i]. One pass over a large block is a third of three.
inline int holds_bytes(const char* text, size_t size, const char* wanted) {
  return at_full_width([&](auto vectors) RANGEF0_FLAT {
    using Bytes = typename decltype(vectors)::Bytes;
    const char a = wanted[0], b = wanted[1], c = wanted[2];
    Bytes seen[3] = {};
    each_64(text, size, [&](size_t, const char* bytes) RANGEF0_FLAT {
      for (size_t at = 0; at < 64; at += sizeof(Bytes)) {
        Bytes some;
        std::memcpy(&some, bytes + at, sizeof some);
        seen[0] |= Bytes(some == a), seen[1] |= Bytes(some == b), seen[2] |= Bytes(some == c);
      }
    });
    int found = 0;
    for (int i = 0; i < 3; i++) {
      for (size_t lane = 0; lane < sizeof(Bytes); lane++) found |= seen[i][lane] & 1 << i;
    }
    return found;
  });
}

inline void list_bytes(const char* text, size_t size, char wanted, ptrdiff_t* offsets) {
  at_full_width([&](auto vectors) RANGEF0_FLAT {
    each_64(text, size, [&](size_t at, const char* bytes) RANGEF0_FLAT {
      for (u64 found = find(vectors, bytes, wanted); found; found &= found - 1) {
        *offsets++ = at + __builtin_ctzll(found);
      }
    });
  });
}

}  // namespace rangef0
