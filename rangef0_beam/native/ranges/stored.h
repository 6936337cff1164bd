// A range sketch's payload, as docs/reference/stored-form.md lays it out.
#pragma once

#include <string>
#include <string_view>

#include "sketch.h"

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
  Reader(const char* bytes, size_t size) : next_(bytes), end_(bytes + size) {}

  size_t left() const { return end_ - next_; }

  RANGEF0_INLINE u128 varint() {
    u64 word = left() >= sizeof word ? load<u64>(next_) : kMoreBits, lasts = ~word & kMoreBits;
    if (!lasts) return long_varint();
    next_ += __builtin_ctzll(lasts) / 8 + 1;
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
};

// A labelled offset is its position plus 2^63; zigzag makes small positions short either side of 0.
inline u64 zigzag(u64 offset) { return offset >> 63 ? offset << 1 : ~(offset << 1); }
inline u64 unzigzag(u64 code) { return code & 1 ? ~code >> 1 : code >> 1 | u64(1) << 63; }

// `previous` is the start of the range before it, or 0.
template <class Word>
RANGEF0_INLINE char* put_range(char* out, int zone, const RangeOf<Word>& range, Word previous) {
  u64 blocks = upper(range.low) - upper(previous);
  if (zone) out = put_varint(out, blocks);
  out = put_varint(out, zone && blocks ? zigzag(u64(range.low)) : range.low - previous);
  return put_varint(out, range.high - range.low);
}

template <class Word>
void dump_zone(int zone, const RangeList<Word>& list, std::string& out) {
  put_varint(out, list.size());
  char buffer[4096], *next = buffer;
  Word previous = 0;
  for (const RangeOf<Word>& range : list) {
    next = put_range(next, zone, range, std::exchange(previous, range.low));
    if (next > std::end(buffer) - 3 * kLongestVarint) {
      out.append(buffer, next);
      next = buffer;
    }
  }
  out.append(buffer, next);
}

// Requires a settled sketch.
inline void dump(const Sketch& sketch, std::string& out) {
  put_varint(out, sketch.raw() ? 0 : sketch.samples());
  for (size_t copy = 0; copy < sketch.samples(); copy++) {
    const Sample& sample = sketch.sample(copy);
    put_varint(out, sample.level);
    for (int zone = 0; zone < kZones; zone++) {
      sample.visit(zone, [&](auto& list) { dump_zone(zone, list, out); });
    }
  }
}

template <class Take>
RANGEF0_INLINE void read_zone(Reader& in, int zone, size_t count, bool raw, Take take) {
  Range previous{};
  for (size_t i = 0; i < count; i++) {
    u128 blocks = zone ? in.varint() : 0, start = in.varint(), span = in.varint();
    require(blocks <= ~upper(previous.low) && !(zone && upper(start)), "a range is out of bounds");
    u128 low = blocks ? join(upper(previous.low) + u64(blocks), unzigzag(u64(start)))
                      : previous.low + start;
    Range range{low, low + span};
    require(low >= previous.low && range.high >= low, "a range is out of bounds");
    require(!i || (raw ? previous < range : !previous.reaches(range)), "ranges are out of order");
    take(previous = range);
  }
}

inline void load_zone(Reader& in, int zone, size_t count, bool raw, Sample& sample) {
  sample.visit(zone, [&](auto& list) { list.reserve(count); });
  read_zone(in, zone, count, raw, [&](const Range& range) RANGEF0_FLAT {
    if (!sample.reaches(zone, range.high)) sample.widen();
    sample.visit(zone, [&](auto& list) { list.push(range); });
  });
  sample.visit(zone, [](auto& list) { list.mark_sorted(); });
}

inline Sketch load(const Plan& plan, const char* bytes, size_t size) {
  Reader in(bytes, size);
  u128 samples = in.varint();
  bool raw = !samples, shared = raw || samples < plan.copies();
  require(raw ? plan.reproducible : samples == 1 || samples == plan.copies(),
          "the number of samples does not fit the parameters");
  Sketch sketch(&plan);
  sketch.shape(raw, size_t(samples));
  for (size_t copy = 0; copy < sketch.samples(); copy++) {
    Sample& sample = sketch.sample(copy);
    u128 level = in.varint();
    require(level <= u128(shared ? 0 : plan.top_level()), "the level is too high");
    sample.level = int(level);
    for (int zone = 0; zone < kZones; zone++) {
      u128 count = in.varint();
      require(count <= plan.capacity - sample.size(), "it holds more ranges than its capacity");
      require(count <= in.left() / 2, "it ends too soon");
      load_zone(in, zone, size_t(count), raw, sample);
    }
  }
  require(!in.left(), "bytes follow the last range");
  return sketch;
}

}  // namespace rangef0
