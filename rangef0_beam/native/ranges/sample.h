// The ranges that one copy of a sketch keeps, in a list for each zone.
#pragma once

#include "stratified.h"

namespace rangef0 {

// Zone 0 is held in 64-bit words until a range reaches past them, which halves most sketches.
class Sample {
 public:
  int level = 0;

  // Calls `visitor` with the zone's list, whichever its width.
  template <class Visitor>
  RANGEF0_INLINE auto visit(int zone, Visitor visitor) {
    return zone || widened() ? visitor(wide_[zone]) : visitor(narrow_);
  }
  template <class Visitor>
  RANGEF0_INLINE auto visit(int zone, Visitor visitor) const {
    return zone || widened() ? visitor(wide_[zone]) : visitor(narrow_);
  }

  size_t size(int zone) const { return wide_[zone].size() + (zone ? 0 : narrow_.size()); }
  size_t size() const { return size(0) + size(1) + size(2); }
  size_t nbytes() const {
    return narrow_.nbytes() + wide_[0].nbytes() + wide_[1].nbytes() + wide_[2].nbytes();
  }
  Range at(int zone, size_t index) const {
    return visit(zone, [&](auto& list) { return Range(list.begin()[index]); });
  }

  // Whether the zone's list is wide enough for a range that ends at `high`.
  bool reaches(int zone, u128 high) const { return zone || !upper(high) || widened(); }

  void widen() {
    wide_[0].reserve(std::max<size_t>(narrow_.room(), 1));
    for (const NarrowRange& range : narrow_) wide_[0].push(range);
    narrow_ = {};
  }

  void settle(bool coalesce) {
    for (int zone = 0; zone < kZones; zone++)
      visit(zone, [&](auto& list) { list.settle(coalesce); });
  }

  bool is_settled() const {
    return narrow_.is_sorted() && wide_[0].is_sorted() && wide_[1].is_sorted() &&
           wide_[2].is_sorted();
  }

  // It keeps its memory, unless that is wider than most need.
  void clear() {
    level = 0;
    if (widened()) wide_[0] = {};
    for (int zone = 0; zone < kZones; zone++)
      visit(zone, [](auto& list) { list.truncate(list.begin()); });
  }

  void unsettle() {
    for (int zone = 0; zone < kZones; zone++) visit(zone, [](auto& list) { list.unsettle(); });
  }

 private:
  bool widened() const { return wide_[0].room(); }

  RangeList<u64> narrow_;
  RangeList<u128> wide_[kZones];
};

}  // namespace rangef0
