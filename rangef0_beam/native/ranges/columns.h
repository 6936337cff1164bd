// Columns of ranges, and their way into sketches.
#pragma once

#include <functional>
#include <numeric>

#include "sketch.h"

namespace rangef0 {

// Rows of closed ranges. A row whose high end is below its low end is empty.
struct Columns {
  const int64_t *lows, *highs;
  const u64* fingerprints;  // Null for ranges without labels.
  int zone;
  const int64_t* weights = nullptr;  // Null if each is 1. Only a depth heeds them.

  Columns from(size_t row) const {
    return {lows + row, highs + row, fingerprints ? fingerprints + row : nullptr, zone,
            weights ? weights + row : nullptr};
  }

  u64 weight(size_t row) const { return weights ? u64(weights[row]) : 1; }

  template <class Target>
  RANGEF0_INLINE bool add_to(Target& sketch, size_t row, int vouched) const {
    int64_t low = lows[row], high = highs[row];
    if (high < low) return false;
    return fingerprints ? sketch.add_labelled(zone, fingerprints[row], low, high, vouched)
                        : sketch.add_plain(low, high, vouched);
  }

  // Calls `take(row, vouched)` for those of up to `Sieve::kRun` rows that may hold a sampled point
  // at `level_of(row)`.
  template <class LevelOf, class Take>
  RANGEF0_INLINE void sift(Sieve& sieve, const Plan& plan, size_t first, size_t count,
                           LevelOf level_of, Take take) const {
    bool stratified = plan.affine.empty();
    auto level_at = [&](size_t slot) { return stratified ? level_of(first + slot) : 0; };
    u64 negatives = 0;  // Taken together, as a branch on each row's sign could not be foreseen.
    if (!fingerprints && count == Sieve::kRun &&
        std::accumulate(lows + first, lows + first + Sieve::kRun, int64_t(0), std::bit_or()) >= 0) {
      sieve.set_all(plan.stratified.key_of(0, u64(0)), lows + first, highs + first, level_at);
    } else {
      negatives = fill(sieve, plan.stratified, first, count, level_at);
    }
    sieve.pass(
        count, [&](size_t slot, int vouched) RANGEF0_FLAT { take(first + slot, vouched); },
        negatives);
  }

  template <class LevelOf, class Take>
  void sift_all(const Plan& plan, size_t rows, LevelOf level_of, Take take) const {
    Sieve sieve;
    for (size_t first = 0; first < rows; first += Sieve::kRun) {
      sift(sieve, plan, first, std::min(Sieve::kRun, rows - first), level_of, take);
    }
  }

  void add_all(Sketch& sketch, size_t rows) const {
    sift_all(
        sketch.plan(), rows, [&](size_t) { return sketch.sample(0).level; },
        [&](size_t row, int vouched) RANGEF0_FLAT { add_to(sketch, row, vouched); });
  }

 private:
  // Gives a bit for each row without a label that starts below 0.
  template <class LevelAt>
  u64 fill(Sieve& sieve, const Stratified& sampler, size_t first, size_t count,
           LevelAt level_at) const {
    u64 keys[] = {sampler.key_of(0, u64(0)), sampler.key_of(1, u128(0))}, negatives = 0;
    for (size_t slot = count; slot--;) {
      size_t row = first + slot;
      u64 low = lows[row], high = highs[row], sign = low & kBias;
      int level = level_at(slot);
      if (fingerprints) {
        u64 key = sampler.key_of(zone, join(fingerprints[row], 0));
        sieve.set(slot, key, low + kBias, high + kBias, level);
      } else {
        // A range across 0 lies in two zones, and passes untested.
        sieve.set(slot, keys[low >> 63], low + sign, high + sign, (low ^ high) >> 63 ? 0 : level);
        negatives = 2 * negatives + (low >> 63);
      }
    }
    return negatives;
  }
};

}  // namespace rangef0
