// The hashes of the stored format. sketches/labels.py is their specification.
#pragma once

#include "words.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the kernels read words as they lie");

namespace rangef0 {

constexpr u64 kGolden = 0x9E3779B97F4A7C15;
constexpr u64 kMixers[] = {0xBF58476D1CE4E5B9, 0x94D049BB133111EB};

// SplitMix64's output function.
inline u64 mix(u64 x) {
  x = (x ^ x >> 30) * kMixers[0];
  x = (x ^ x >> 27) * kMixers[1];
  return x ^ x >> 31;
}

template <class Word>
RANGEF0_INLINE Word load(const char* bytes) {
  Word word;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

// XXH64, from its published specification.
inline u64 xxh64(const char* bytes, size_t size, u64 seed) {
  constexpr u64 P1 = 0x9E3779B185EBCA87, P2 = 0xC2B2AE3D27D4EB4F, P3 = 0x165667B19E3779F9,
                P4 = 0x85EBCA77C2B2AE63, P5 = 0x27D4EB2F165667C5;
  auto rotate = [](u64 x, int by) { return x << by | x >> (64 - by); };
  auto round = [&](u64 lane, u64 word) { return rotate(lane + word * P2, 31) * P1; };
  const char* end = bytes + size;
  u64 hash = seed + P5;
  if (size >= 32) {
    u64 lanes[] = {seed + P1 + P2, seed + P2, seed, seed - P1};
    for (; end - bytes >= 32; bytes += 32) {
      for (int i = 0; i < 4; i++) lanes[i] = round(lanes[i], load<u64>(bytes + 8 * i));
    }
    hash = rotate(lanes[0], 1) + rotate(lanes[1], 7) + rotate(lanes[2], 12) + rotate(lanes[3], 18);
    for (u64 lane : lanes) hash = (hash ^ round(0, lane)) * P1 + P4;
  }
  hash += size;
  for (; end - bytes >= 8; bytes += 8) {
    hash = rotate(hash ^ round(0, load<u64>(bytes)), 27) * P1 + P4;
  }
  if (end - bytes >= 4) {
    hash = rotate(hash ^ u64(load<u32>(bytes)) * P1, 23) * P2 + P3;
    bytes += 4;
  }
  for (; bytes != end; bytes++) hash = rotate(hash ^ uint8_t(*bytes) * P5, 11) * P1;
  hash = (hash ^ hash >> 33) * P2;
  hash = (hash ^ hash >> 29) * P3;
  return hash ^ hash >> 32;
}

}  // namespace rangef0
