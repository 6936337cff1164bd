// What a table can hold for each key, behind one face: a union's sketch, or a depth's.
#pragma once

#include "depth.h"

namespace rangef0 {

// How many points have a depth. To a union, every depth is 1.
struct Bin {
  int64_t depth, points;
};

class Coverage {
 public:
  static constexpr size_t kRowBytes = 128;  // What `dump_row` may touch.

  Sketch sketch;

  explicit Coverage(const Plan* plan) : sketch(plan) {}

  int level() const { return sketch.sample(0).level; }
  void raise(int level) { sketch.raise(0, level); }
  size_t nbytes() const { return sketch.nbytes(); }

  // Each step of the way to where a range would go waits on the one before.
  RANGEF0_INLINE void prefetch(int zone, int step) const {
    sketch.sample(0).visit(zone, [&](auto& list) RANGEF0_FLAT { list.prefetch(step); });
  }

  // Every row is counted, and those that may hold a sampled point are added. `add` says whether
  // the size or the level may have changed.
  void count(const Columns&, size_t) {}
  RANGEF0_INLINE bool add(const Columns& columns, size_t row, int vouched) {
    return columns.add_to(sketch, row, vouched);
  }

  void clear() { sketch.clear(); }
  void merge(const Coverage& other) { sketch.merge(other.sketch); }

  // For a payload in a pile, which may be the `first` since `clear`. One that
  // has not sampled goes in range by range.
  RANGEF0_INLINE void merge(std::string_view payload, bool first) {
    const Plan& plan = sketch.plan();
    Reader in(payload.data(), payload.size(), true);
    if (in.small() != !plan.reproducible || in.small()) {
      return first ? load(payload)
                   : sketch.merge(rangef0::load(plan, payload.data(), payload.size()));
    }
    for (size_t zone = 0, room = plan.capacity; zone < kZones; zone++) {
      u128 count = in.small();
      require(count <= room, "it holds more ranges than its capacity");
      room -= count;
      read_zone(in, zone, size_t(count), plan.reproducible, [&](const Range& range) RANGEF0_FLAT {
        zone || upper(range.high) ? sketch.add(zone, range) : sketch.add(0, NarrowRange(range));
      });
    }
    require(!in.left(), "bytes follow the last range");
  }

  void load(std::string_view payload) {
    sketch = rangef0::load(sketch.plan(), payload.data(), payload.size());
  }
  void dump(std::string& out) { rangef0::dump(sketch, out); }

  // Writes the payload of one row alone, in under 128 bytes.
  RANGEF0_INLINE char* dump_row(const Columns& columns, size_t row, char* out) const {
    int64_t low = columns.lows[row], high = columns.highs[row];
    const u64* label = columns.fingerprints ? columns.fingerprints + row : nullptr;
    *out++ = !sketch.plan().reproducible;
    *out++ = 0;
    if ((*out++ = !label && low <= high && high >= 0)) {
      out = put_range(out, 0, NarrowRange{u64(std::max<int64_t>(low, 0)), u64(high)}, u64(0));
    }
    for (int zone = 1; zone < kZones; zone++) {
      if (!(*out++ = low <= high && (label ? zone == columns.zone : zone == 1 && low < 0)))
        continue;
      u64 block = label ? *label : 0, last = label ? high : std::min<int64_t>(high, -1);
      out =
          put_range(out, zone, Range{join(block, low + kBias), join(block, last + kBias)}, u128(0));
    }
    return out;
  }

  // False unless the answer is exact, and fits.
  bool read(std::vector<Bin>& bins) {
    seal(sketch);
    if (level() || sketch.matrix() || (sketch.plan().reproducible && !sketch.raw())) return false;
    u128 points[kZones] = {};
    for (int zone = 0; zone < kZones; zone++) {
      if (!sketch.sample(0).size(zone)) continue;
      ZoneTally tally = sketch.tally(0, zone, 0);
      if (tally.extent >> 61) return false;
      points[zone] = tally.extent + tally.ranges;
    }
    bins.push_back({1, int64_t(points[0] + points[1] - points[2])});
    return true;
  }
};

// sketches/ranges/depth.py is its specification. It serves the stratified sampler only.
class Depth {
 public:
  static constexpr size_t kRowBytes = 128;

  explicit Depth(const Plan* plan) : steps_(plan) {}

  int level() const { return steps_.level(); }
  void raise(int level) { steps_.raise(level); }
  size_t nbytes() const { return steps_.nbytes(); }
  RANGEF0_INLINE void prefetch(int zone, int step) const { steps_.prefetch(zone, step); }

  RANGEF0_INLINE void count(const Columns& columns, size_t row) {
    int64_t low = columns.lows[row], high = columns.highs[row];
    u64 weight = low <= high ? columns.weight(row) : 0;
    weight_ += weight;
    records_ += weight ? 1 + (!columns.fingerprints && low < 0 && high >= 0) : 0;
  }
  RANGEF0_INLINE bool add(const Columns& columns, size_t row, int vouched) {
    auto before = std::pair(nbytes(), level());
    steps_.add(columns, row, vouched);
    return before != std::pair(nbytes(), level());
  }

  void clear() {
    steps_.clear();
    records_ = weight_ = 0;
  }
  void merge(std::string_view payload, bool first) {
    if (first) return load(payload);
    Depth theirs(&steps_.plan());
    theirs.load(payload);
    merge(theirs);
  }
  void merge(const Depth& other) {
    steps_.merge(other.steps_);
    records_ += other.records_;
    weight_ += other.weight_;
    require(!((records_ | weight_) >> 126), "a total is too large");
  }
  void load(std::string_view payload) {
    Reader in(payload.data(), payload.size());
    records_ = in.varint();
    weight_ = in.varint();
    require(!((records_ | weight_) >> 126), "a total is too large");
    require(in.varint() == 1, "the number of samples does not fit the parameters");
    std::string_view steps = in.field();
    require(!in.left(), "bytes follow the last sample");
    steps_.load(steps.data(), steps.size(), weight_);
  }
  void dump(std::string& out) {
    steps_.settle();
    for (u128 number : {records_, weight_, u128(1)}) put_varint(out, number);
    put_field(out, steps_.dump());
  }

  // It is done in this sketch. Four steps take at most 90 bytes, and the rest 16.
  char* dump_row(const Columns& columns, size_t row, char* out) {
    clear();
    count(columns, row);
    add(columns, row, 0);
    std::string payload;
    dump(payload);
    return std::copy(payload.begin(), payload.end(), out);
  }

  bool read(std::vector<Bin>& bins) {
    steps_.settle();
    const Plan& plan = steps_.plan();
    if (level() || (plan.reproducible && records_ > plan.capacity) || weight_ >> 62) return false;
    size_t before = bins.size();
    u128 total = 0;
    for (auto [depth, count] : steps_.histogram(0)) {
      if (count.extra >> 61 || (total += count.extra) >> 61) return bins.resize(before), false;
      bins.push_back({int64_t(depth), int64_t(count.extra + count.stretches)});
    }
    return true;
  }

 private:
  Steps steps_;
  u128 records_ = 0, weight_ = 0;
};

}  // namespace rangef0
