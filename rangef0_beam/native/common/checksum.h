// The CRC-32 of zlib, eight bytes at a time.
#pragma once

#include "hashing.h"

namespace rangef0 {

struct CrcTables {
  u32 after[8][256] = {};  // What a byte adds to the remainder when so many more follow it.

  constexpr CrcTables() {
    for (u32 byte = 0; byte < 256; byte++) {
      u32 rest = byte;
      for (int bit = 0; bit < 64; bit++) {
        rest = rest >> 1 ^ (rest & 1 ? 0xEDB88320 : 0);
        after[bit / 8][byte] = rest;
      }
    }
  }
};

inline u32 crc32(const char* bytes, size_t size) {
  static constexpr CrcTables kTables{};
  u32 rest = ~u32(0);
  for (; size >= 8; bytes += 8, size -= 8) {
    u64 word = load<u64>(bytes) ^ std::exchange(rest, 0);
    for (int i = 0; i < 8; i++) rest ^= kTables.after[7 - i][word >> 8 * i & 255];
  }
  for (; size--; bytes++) rest = rest >> 8 ^ kTables.after[0][(rest ^ uint8_t(*bytes)) & 255];
  return ~rest;
}

}  // namespace rangef0
