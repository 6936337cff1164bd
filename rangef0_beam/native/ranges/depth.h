// The step function of depths over flat arrays. sketches/ranges/steps.py is its specification.
#pragma once

#include <map>

#include "columns.h"
#include "stored.h"

namespace rangef0 {

// A step is held as a Range, to share its list and its sort: `low` is the step's position, and
// `high` its rise in two's complement.
class Steps {
 public:
  // The sampled points of each depth, as `extra` + `stretches`, since their sum can reach 2^128.
  struct Count {
    u128 extra = 0;
    size_t stretches = 0;
  };

  Steps(const Plan* plan = nullptr, size_t copy = 0) : plan_(plan), copy_(copy) {}

  const Plan& plan() const { return *plan_; }
  int level() const { return level_; }
  void raise(int level) { level_ = std::max(level_, level); }
  size_t size() const { return zones_[0].size() + zones_[1].size(); }
  size_t nbytes() const { return zones_[0].nbytes() + zones_[1].nbytes(); }

  RANGEF0_INLINE void prefetch(int zone, int step) const { zones_[zone & 1].prefetch(step); }

  RANGEF0_INLINE void add(int zone, const Range& range, u64 weight, int vouched = 0) {
    if (!weight || (vouched != level_ && !plan_->hit(copy_, zone, range, level_))) return;
    if (zones_[zone].size() + 2 > zones_[zone].room()) make_room(zone, 2);
    zones_[zone].push({range.low, weight});
    if (range.high != kLast) zones_[zone].push({range.high + 1, -u128(weight)});
  }

  RANGEF0_INLINE void add(const Columns& columns, size_t row, int vouched) {
    Weighing weighing{*this, columns.weight(row)};
    columns.add_to(weighing, row, vouched);
  }

  void add_all(const Columns& columns, size_t rows) {
    columns.sift_all(
        *plan_, rows, [&](size_t) { return level_; },
        [&](size_t row, int vouched) { add(columns, row, vouched); });
  }

  // It keeps its memory.
  void clear() {
    for (RangeList<u128>& zone : zones_) zone.truncate(zone.begin());
    level_ = compacted_ = 0;
  }

  void merge(const Steps& other) {
    if (&other == this) return merge(Steps(other));
    raise(other.level_);
    for (int zone = 0; zone < 2; zone++) {
      size_t count = other.zones_[zone].size();
      if (zones_[zone].size() + count > zones_[zone].room()) make_room(zone, count);
      for (const Range& step : other.zones_[zone]) zones_[zone].push(step);
    }
  }

  void settle() {
    compact();
    while (size() > limit()) {
      level_ = next_level();
      compact();
    }
  }

  // Requires a settled function, and a level no lower than its own.
  std::map<u128, Count> histogram(int level) const {
    std::map<u128, Count> counts;
    each_stretch([&](int zone, const Range& stretch, u128 depth) {
      u128 points = level ? plan_->count(copy_, zone, stretch, level) : 1;
      if (!points) return true;
      Count& count = counts[depth];
      count.extra += level ? points - 1 : stretch.high - stretch.low;
      count.stretches++;
      return true;
    });
    return counts;
  }

  // Requires a settled function.
  std::string dump() const {
    std::string out;
    put_varint(out, level_);
    for (const RangeList<u128>& zone : zones_) {
      put_varint(out, zone.size());
      u128 previous = 0;
      for (const Range& step : zone) {
        put_varint(out, step.low - std::exchange(previous, step.low));
        put_varint(out, step.high >> 127 ? ~(step.high << 1) : step.high << 1);
      }
    }
    return out;
  }

  // No depth can pass the `weight` of all the ranges, which is below 2^126.
  void load(const char* bytes, size_t length, u128 weight) {
    require(!size(), "only empty steps can be loaded");
    Reader in(bytes, length);
    u128 level = in.varint();
    require(level <= u128(plan_->top_level()), "the level is too high");
    level_ = int(level);
    for (RangeList<u128>& zone : zones_) {
      u128 count = in.varint(), position = 0, depth = 0;
      require(count <= limit() - size(), "it holds more steps than its capacity");
      require(count <= in.left() / 2, "it ends too soon");
      zone.reserve(size_t(count));
      for (size_t i = 0; i < count; i++) {
        u128 gap = in.varint(), code = in.varint(), rise = code & 1 ? ~(code >> 1) : code >> 1;
        require((gap || !i) && gap <= kLast - position, "steps are out of order");
        require(rise && (depth += rise) <= weight, "a depth is out of bounds");
        zone.push({position += gap, rise});
      }
      zone.mark_sorted();
      compacted_ = level_;
    }
    require(!in.left(), "bytes follow the last step");
  }

 private:
  static constexpr u128 kLast = ~u128(0);

  struct Weighing : Placing<Weighing> {
    Steps& steps;
    u64 weight;

    Weighing(Steps& steps, u64 weight) : steps(steps), weight(weight) {}
    RANGEF0_INLINE bool add(int zone, const Range& range, int vouched) {
      steps.add(zone, range, weight, vouched);
      return false;
    }
  };

  size_t limit() const { return 2 * plan_->capacity; }

  __attribute__((noinline)) void make_room(int zone, size_t wanted) {
    RangeList<u128>& list = zones_[zone];
    if (list.size() >= 16) settle();
    list.reserve(std::max(list.size() + wanted, std::min(2 * list.size(), limit() * 3 / 2)));
  }

  // Joins each step to the next unless a sampled point lies between them.
  void compact() {
    for (int zone = 0; zone < 2; zone++) {
      RangeList<u128>& list = zones_[zone];
      if (!list.sort() && compacted_ == level_) continue;
      Range *steps = list.begin(), *kept = steps;
      size_t count = list.size(), summed = 0;
      u128 rise = 0;
      // Of steps at one position, all but the last have an empty stretch.
      auto stretch_of = [&](size_t i) {
        return Range{steps[i].low, i + 1 == count ? kLast : steps[i + 1].low - 1};
      };
      plan_->sift(zone, count, level_, stretch_of, [&](size_t i, int vouched) RANGEF0_FLAT {
        while (summed <= i) rise += steps[summed++].high;
        if (!rise || (i + 1 < count && steps[i + 1].low == steps[i].low)) return;
        if (vouched != level_ && !plan_->hit(copy_, zone, stretch_of(i), level_)) return;
        *kept++ = {steps[i].low, std::exchange(rise, 0)};
      });
      list.truncate(kept);
    }
    compacted_ = level_;
  }

  // Visits each stretch of a depth above 0 until `visit` returns false; says if it never did.
  template <class Visit>
  bool each_stretch(Visit visit) const {
    for (int zone = 0; zone < 2; zone++) {
      u128 depth = 0;
      for (const Range *step = zones_[zone].begin(), *end = zones_[zone].end(); step != end;
           step++) {
        Range stretch{step->low, step + 1 == end ? kLast : step[1].low - 1};
        if ((depth += step->high) && !visit(zone, stretch, depth)) return false;
      }
    }
    return true;
  }

  // Aims to free a quarter of the room.
  int next_level() const {
    Lengths lengths;
    size_t seen = 0;
    each_stretch([&](int, const Range& stretch, u128) {
      if (seen++ % 7 == 0) lengths.add(stretch.high - stretch.low);
      return true;
    });
    return lengths.next_level(level_, 0.75 * limit() / size(),
                              [&](int level) { return points_overflow(level); });
  }

  bool points_overflow(int level) const {
    u128 points = 0;
    return level && !each_stretch([&](int zone, const Range& stretch, u128) {
             return (points += plan_->count(copy_, zone, stretch, level)) <= plan_->capacity;
           });
  }

  const Plan* plan_;
  size_t copy_;
  RangeList<u128> zones_[2];
  int level_ = 0, compacted_ = 0;
};

}  // namespace rangef0
