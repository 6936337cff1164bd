// A range sketch's payload, as docs/reference/stored-form.md lays it out.
#pragma once

#include "sketch.h"

namespace rangef0 {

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

constexpr int kMatrixMark = 2;  // Stands for the number of samples.

// Requires a settled sketch.
inline void dump_ranges(const Sketch& sketch, std::string& out) {
  put_varint(out, sketch.raw() ? 0 : sketch.samples());
  for (size_t copy = 0; copy < sketch.samples(); copy++) {
    const Sample& sample = sketch.sample(copy);
    put_varint(out, sample.level);
    for (int zone = 0; zone < kZones; zone++) {
      sample.visit(zone, [&](auto& list) { dump_zone(zone, list, out); });
    }
  }
}

// Settles a sketch. A compact one is left as a short exact list, or else as its matrix alone.
inline void seal(Sketch& sketch) {
  sketch.settle();
  const Plan& plan = sketch.plan();
  if (!plan.buckets) return;
  size_t ranges = sketch.sample(0).size(), refunds = sketch.sample(0).size(2);
  size_t most = 3 * plan.buckets / 5 * (refunds && refunds < ranges ? 2 : 1);
  if (!sketch.matrix() && !sketch.sample(0).level && sketch.raw() == plan.reproducible) {
    if (11 + 3 * kLongestVarint * ranges <= most) return;
    std::string list;
    if (2 * ranges <= most && (dump_ranges(sketch, list), list.size() <= most)) return;
  }
  sketch.fold();
}

inline void dump(Sketch& sketch, std::string& out) {
  seal(sketch);
  if (!sketch.matrix()) return dump_ranges(sketch, out);
  put_varint(out, kMatrixMark);
  sketch.matrix()->dump(out);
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
  Sketch sketch(&plan);
  if (plan.buckets && samples == kMatrixMark) return sketch.load_matrix(in), std::move(sketch);
  bool raw = !samples, shared = raw || samples < plan.copies();
  require(raw ? plan.reproducible : samples == 1 || samples == plan.copies(),
          "the number of samples does not fit the parameters");
  sketch.shape(raw, size_t(samples));
  for (size_t copy = 0; copy < sketch.samples(); copy++) {
    Sample& sample = sketch.sample(copy);
    u128 level = in.varint();
    require(level <= u128(shared || plan.buckets ? 0 : plan.top_level()), "the level is too high");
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
