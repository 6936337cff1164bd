// Numbers in as few bytes, or bits, as they need.
#pragma once

#include <string>
#include <string_view>

#include "../common/checks.h"
#include "../common/hashing.h"

namespace rangef0 {

constexpr size_t kLongestVarint = 19;
constexpr u64 kMoreBits = 0x8080808080808080;

// Requires room for the longest. Lengths are hard to predict, so up to 8 bytes go as one word.
RANGEF0_INLINE char* put_varint(char* out, u128 value) {
  for (; value >> 56; value >>= 7) *out++ = char(u64(value) | 128);
  u64 word = u64(value);
  word = (word & 0xFFFFFFF) | (word << 4 & 0x0FFFFFFF00000000);
  word = (word & 0x00003FFF00003FFF) | (word << 2 & 0x3FFF00003FFF0000);
  word = (word & 0x007F007F007F007F) | (word << 1 & 0x7F007F007F007F00);
  int before_last = (63 - __builtin_clzll(word | 1)) / 8;
  word |= kMoreBits & ((u64(1) << 8 * before_last) - 1);
  std::memcpy(out, &word, sizeof word);
  return out + before_last + 1;
}

inline void put_varint(std::string& out, u128 value) {
  char bytes[kLongestVarint];
  out.append(bytes, put_varint(bytes, value));
}

inline void put_field(std::string& out, std::string_view bytes) {
  put_varint(out, bytes.size());
  out += bytes;
}

RANGEF0_INLINE char* put_field(char* out, std::string_view bytes) {
  out = put_varint(out, bytes.size());
  if (bytes.size() - 8 > 8) return std::copy(bytes.begin(), bytes.end(), out);
  std::memcpy(out, bytes.data(), 8);
  std::memcpy(out + bytes.size() - 8, bytes.data() + bytes.size() - 8, 8);
  return out + bytes.size();
}

class Reader {
 public:
  // If it is `padded`, a word may be loaded from any of the bytes.
  Reader(const char* bytes, size_t size, bool padded = false)
      : next_(bytes), end_(bytes + size), least_(padded ? 1 : sizeof(u64)) {}

  size_t left() const { return end_ - next_; }

  RANGEF0_INLINE u128 varint() {
    u64 word = left() >= least_ ? load<u64>(next_) : kMoreBits, lasts = ~word & kMoreBits;
    if (!lasts) return long_varint();
    take(__builtin_ctzll(lasts) / 8 + 1);
    word &= lasts ^ (lasts - 1);
    word = (word & 0x007F007F007F007F) | (word & 0x7F007F007F007F00) >> 1;
    word = (word & 0x00003FFF00003FFF) | (word & 0x3FFF00003FFF0000) >> 2;
    return (word & 0xFFFFFFF) | (word & 0x0FFFFFFF00000000) >> 4;
  }

  // The same, for a number that is likely to take one byte.
  RANGEF0_INLINE u128 small() { return left() && int8_t(*next_) >= 0 ? *next_++ : varint(); }

  RANGEF0_INLINE const char* take(u128 size) {
    require(size <= left(), "it ends too soon");
    return std::exchange(next_, next_ + size_t(size));
  }

  // Some bytes that follow their number.
  RANGEF0_INLINE std::string_view field() {
    u128 size = small();
    return {take(size), size_t(size)};
  }

 private:
  RANGEF0_INLINE u128 long_varint() {
    u128 value = 0;
    for (int shift = 0;; shift += 7) {
      u64 byte = uint8_t(*take(1));
      require(shift < 126 || byte < 4, "a number is too long");
      value |= u128(byte & 127) << shift;
      if (byte < 128) return value;
    }
  }

  const char *next_, *end_;
  size_t least_;
};

// Bits follow each other from the lowest of each byte. A Rice code of some width is a zero for each
// 2^width in the number, a one, and then the number's low bits.
class BitWriter {
 public:
  // Up to 32 bits.
  RANGEF0_INLINE void put(u64 bits, int size) {
    held_ |= bits << used_;
    if ((used_ += size) < 32) return;
    words_.push_back(u32(held_));
    held_ >>= 32;
    used_ -= 32;
  }

  RANGEF0_INLINE void put_rice(u64 number, int width) {
    u64 zeros = number >> width;
    for (; zeros >= 32; zeros -= 32) put(0, 32);
    put(u64(1) << zeros, int(zeros) + 1);
    put(number & ((u64(1) << width) - 1), width);
  }

  void append_to(std::string& out) const {
    if (!words_.empty())
      out.append(reinterpret_cast<const char*>(words_.data()), 4 * words_.size());
    out.append(reinterpret_cast<const char*>(&held_), (used_ + 7) / 8);
  }

 private:
  std::vector<u32> words_;
  u64 held_ = 0;
  int used_ = 0;
};

// Reads all that a `Reader` has left.
class BitReader {
 public:
  explicit BitReader(Reader& in) : size_(in.left()), bytes_(in.take(size_)) {}

  // Up to 32 bits.
  RANGEF0_INLINE u64 take(int size) {
    u64 bits = peek() & ((u64(1) << size) - 1);
    return next_ += size, bits;
  }

  RANGEF0_INLINE u64 take_rice(int width) {
    u64 zeros = 0, bits;
    for (; !((bits = peek()) & 0xFFFFFF); next_ += 24) zeros += 24;
    int last = __builtin_ctzll(bits);
    next_ += last + 1 + width;
    return (zeros + last) << width | (bits >> (last + 1) & ((u64(1) << width) - 1));
  }

  void finish() {
    require(next_ <= 8 * size_, "it ends too soon");
    require(next_ + 8 > 8 * size_ && (next_ == 8 * size_ || !peek()), "bits follow the last row");
  }

 private:
  // The next 57 bits or more, with zeros past the end.
  RANGEF0_INLINE u64 peek() const {
    size_t at = next_ / 8;
    if (__builtin_expect(at + 8 <= size_, 1)) return load<u64>(bytes_ + at) >> next_ % 8;
    require(at < size_, "it ends too soon");
    u64 word = 0;
    for (size_t i = size_; i-- > at;) word = word << 8 | uint8_t(bytes_[i]);
    return word >> next_ % 8;
  }

  size_t size_, next_ = 0;
  const char* bytes_;
};

}  // namespace rangef0
