// Reads runs of up to 16 digits, with no branch on their length. Each is loaded with the bytes
// before it, which a mask then clears. Neighbouring digits are joined, then pairs, then fours.
#pragma once

#include "../common/cells.h"
#include "../common/hashing.h"

namespace rangef0 {

// 16 bytes, of which the last `size` are set.
RANGEF0_INLINE const char* last_bytes(size_t size) {
  static constexpr u64 kWindow[] = {0, 0, ~u64(0), ~u64(0)};
  return reinterpret_cast<const char*>(kWindow) + size;
}

// Reads the last `size` (1 to 16) of the 16 bytes before `end`.
RANGEF0_INLINE bool plain_digits(const char* end, size_t size, u64& value) {
  const char* own = last_bytes(size);
#ifdef __x86_64__
  __m128i digits = (load<__m128i>(end - 16) ^ _mm_set1_epi8('0')) & load<__m128i>(own);
  if (_mm_movemask_epi8(_mm_adds_epu8(digits, _mm_set1_epi8(128 - 10)))) return false;
  __m128i pairs = _mm_srli_epi16(_mm_mullo_epi16(digits, _mm_set1_epi16(10 << 8 | 1)), 8);
  __m128i fours = _mm_madd_epi16(pairs, _mm_set1_epi32(1 << 16 | 100));
  fours = _mm_packs_epi32(fours, fours);
  u64 eights = _mm_cvtsi128_si64(_mm_madd_epi16(fours, _mm_set1_epi32(1 << 16 | 10000)));
  value = u32(eights) * u64(100000000) + (eights >> 32);
#else
  value = 0;
  for (int at = 0; at < 16; at += 8) {
    u64 word = (load<u64>(end - 16 + at) ^ 0x3030303030303030) & load<u64>(own + at);
    if (((word + 0x7676767676767676) | word) & 0x8080808080808080) return false;
    word = word * (10 << 8 | 1) >> 8 & 0x00FF00FF00FF00FF;
    word = word * (100 << 16 | 1) >> 16 & 0x0000FFFF0000FFFF;
    value = value * 100000000 + (word * (u64(10000) << 32 | 1) >> 32);
  }
#endif
  return true;
}

// Reads rows `from` to `to` if each is up to 16 digits with no zero in front, or returns false.
inline bool read_integers(Baseline, const Cells cells, size_t from, size_t to, int64_t* out) {
  for (size_t row = from; row < to; row++) {
    const char* cell = cells.first(row);
    size_t size = cells.size(row);
    if (size - 1 >= 16 || (*cell == '0' && size > 1)) return false;
    char padded[32];
    if (__builtin_expect(cell - cells.text < 16, 0)) {
      std::memset(padded, '0', 16);
      cell = static_cast<char*>(std::memcpy(padded + 16, cell, size));
    }
    u64 value = 0;
    if (!plain_digits(cell + size, size, value)) return false;
    out[row] = int64_t(value);
  }
  return true;
}

#ifdef __x86_64__
RANGEF0_AVX2 inline __m256i load_pair(const char* first, const char* second) {
  return _mm256_inserti128_si256(_mm256_castsi128_si256(load<__m128i>(first)),
                                 load<__m128i>(second), 1);
}

// The same, four rows at a time. Faults are gathered, and looked at once.
RANGEF0_AVX2 inline bool read_integers(Avx2, const Cells cells, size_t from, size_t to,
                                       int64_t* out) {
  size_t row = std::min(to, from + 16);  // From here on, 16 bytes come before each cell.
  if (!read_integers(Baseline{}, cells, from, row, out)) return false;
  const __m256i zero = _mm256_setzero_si256();
  __m256i largest = zero, zeros_in_front = zero;
  size_t spans = 0;
  for (; row + 4 <= to; row += 4) {
    __m256i fours[2];
    for (size_t i = 0; i < 2; i++) {
      size_t a = cells.size(row + i) - 1, b = cells.size(row + i + 2) - 1;
      spans |= a | b;
      __m256i own = load_pair(last_bytes(a % 16 + 1), last_bytes(b % 16 + 1));
      __m256i digits = load_pair(cells.end(row + i) - 16, cells.end(row + i + 2) - 16);
      digits = (digits ^ _mm256_set1_epi8('0')) & own;
      largest = _mm256_max_epu8(largest, digits);
      zeros_in_front |= own & ~_mm256_slli_si256(own, 1) & _mm256_cmpeq_epi8(digits, zero);
      __m256i pairs = _mm256_maddubs_epi16(digits, _mm256_set1_epi16(1 << 8 | 10));
      fours[i] = _mm256_madd_epi16(pairs, _mm256_set1_epi32(1 << 16 | 100));
    }
    __m256i eights = _mm256_madd_epi16(_mm256_packs_epi32(fours[0], fours[1]),
                                       _mm256_set1_epi32(1 << 16 | 10000));
    __m256i values =
        _mm256_mul_epu32(eights, _mm256_set1_epi32(100000000)) + _mm256_srli_epi64(eights, 32);
    std::memcpy(out + row, &values, sizeof values);
  }
  // A zero that is in front and last as well is the number 0.
  return spans < 16 && !(_mm256_movemask_epi8(zeros_in_front) & 0x7FFF7FFF) &&
         !_mm256_movemask_epi8(_mm256_adds_epu8(largest, _mm256_set1_epi8(128 - 10))) &&
         read_integers(Baseline{}, cells, row, to, out);
}
#endif

}  // namespace rangef0
