// What sketches with equal parameters share, and the one face of their two samplers.
#pragma once

#include "affine.h"
#include "sieve.h"

namespace rangef0 {

struct Plan {
  size_t capacity = 0;
  bool reproducible = false;
  size_t buckets = 0, most_bits = 0;  // Of a compact sketch's matrix, for each sign.
  Stratified stratified;
  std::vector<Affine> affine;  // One for each copy; empty for the stratified sampler.

  void add_affine(const char* packed, size_t size) {
    require(size == (1 + kZones) * sizeof(Affine::Residue), "an affine hash has 96 bytes");
    affine.emplace_back(packed);
  }

  size_t copies() const { return std::max<size_t>(1, affine.size()); }
  int top_level() const { return affine.empty() ? 128 : Affine::kBits; }

  void require_copy(size_t copy) const { require(copy < copies(), "there is no such copy"); }
  void require_level(int level) const {
    require(0 <= level && level <= top_level(), "there is no such level");
  }
  // The stratified sampler stands for the seed, whichever sampler is in use.
  void require_samplers_among(const Plan& other) const {
    require(stratified == other.stratified && affine.empty() == other.affine.empty() &&
                copies() <= other.copies(),
            "the sketches sample different points");
    require(!other.buckets || (buckets && other.buckets % buckets == 0),
            "a matrix merges only into one that is no finer");
  }

  // The sampled points of `range`, for a level above 0.
  template <class Word>
  RANGEF0_INLINE u128 count(size_t copy, int zone, const RangeOf<Word>& range, int level) const {
    return affine.empty() ? stratified.count(zone, range, level)
                          : affine[copy].count(zone, range.low, range.high, level, false);
  }
  template <class Word>
  RANGEF0_INLINE bool hit(size_t copy, int zone, const RangeOf<Word>& range, int level) const {
    return !level ||
           (affine.empty() ? stratified.count(zone, range, level)
                           : affine[copy].count(zone, range.low, range.high, level, true));
  }

  // Calls `take(index, vouched)` in order for each of `total` ranges that may hold a sampled point
  // at `level`. The sieve works in whole runs, so it is wasted on a few.
  template <class RangeAt, class Take>
  void sift(int zone, size_t total, int level, RangeAt range_at, Take take) const {
    if (!level || !affine.empty() || total < 16) {
      for (size_t index = 0; index < total; index++) take(index, 0);
      return;
    }
    Sieve sieve;
    for (size_t first = 0; first < total; first += Sieve::kRun) {
      size_t count = std::min(Sieve::kRun, total - first);
      for (size_t slot = 0; slot < count; slot++) {
        auto [low, high] = range_at(first + slot);
        sieve.set(slot, stratified.key_of(zone, low), u64(low), u64(high),
                  upper(low) == upper(high) ? level : 0);
      }
      sieve.pass(count,
                 [&](size_t slot, int vouched) RANGEF0_FLAT { take(first + slot, vouched); });
    }
  }

  // The same for a list, with `take(range, vouched)`.
  template <class Word, class Take>
  void sift(int zone, const RangeList<Word>& list, int level, Take take) const {
    const RangeOf<Word>* ranges = list.begin();
    sift(
        zone, list.size(), level, [&](size_t index) { return ranges[index]; },
        [&](size_t index, int vouched) RANGEF0_FLAT { take(ranges[index], vouched); });
  }
};

}  // namespace rangef0
