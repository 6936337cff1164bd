// Tests a run of ranges for sampled points at once, under the stratified sampler.
//
// A full sketch wants few of the ranges that it is offered, and no processor can foresee which.
// So this has no branch on a range, and takes four at a time. It follows the choices of one or
// two trees down from the cell of each range's start, which places the cell's point to within 1/16
// of the cell or better. That settles most ranges, and `Stratified::count` takes the rest.
#pragma once

#include <type_traits>

#include "stratified.h"

namespace rangef0 {

class Sieve {
 public:
  static constexpr size_t kRun = 64;

  // The ends are the lower words of positions whose upper word gave `key`. At level 0 a range
  // passes untested. Samples are nested, so a level of 60 can speak for any higher one.
  RANGEF0_INLINE void set(size_t slot, u64 key, u64 low, u64 high, int level) {
    keys_[slot] = key;
    lows_[slot] = low;
    highs_[slot] = high;
    levels_[slot] = std::min(level, 60);
  }

  // The same for a whole run of ranges with one key.
  template <class LevelOf>
  RANGEF0_INLINE void set_all(u64 key, const int64_t* lows, const int64_t* highs,
                              LevelOf level_of) {
    std::fill_n(keys_, kRun, key);
    std::memcpy(lows_, lows, sizeof lows_);
    std::memcpy(highs_, highs, sizeof highs_);
    for (size_t slot = 0; slot < kRun; slot++) levels_[slot] = std::min(level_of(slot), 60);
  }

  // Calls `take(slot, vouched)` for each range that may hold a sampled point. `vouched` is a level
  // at which it surely does. Slots come in order, except that those with a bit in `later` come
  // last.
  template <class Take>
  RANGEF0_INLINE void pass(size_t count, Take take, u64 later = 0) {
    auto [maybe, sure] = judge();
    maybe &= count < kRun ? (u64(1) << count) - 1 : ~u64(0);
    for (u64 turn = maybe & ~later; maybe; turn = maybe) {
      for (maybe ^= turn; turn; turn &= turn - 1) {
        size_t slot = __builtin_ctzll(turn);
        take(slot, int(levels_[slot] & -(sure >> slot & 1)));
      }
    }
  }

 private:
  struct Verdicts {
    u64 maybe, sure;  // A bit for each slot.
  };

  typedef u64 Lanes __attribute__((vector_size(32), may_alias));
  typedef int32_t Halves __attribute__((vector_size(32)));
  static constexpr size_t kLanes = 4, kVectors = kRun / kLanes;

  static RANGEF0_INLINE u64 joined(const Lanes& x) { return x[0] | x[1] | x[2] | x[3]; }

  // For small numbers of either sign, as processors compare halves more cheaply than words.
  static RANGEF0_INLINE void at_least(Lanes& x, int32_t floor) {
    Halves halves = Halves(x), floors = Halves(Lanes{} + u64(floor));
    x = Lanes(halves > floors ? halves : floors);
  }
  static RANGEF0_INLINE void at_least(u64& x, int32_t floor) { x = std::max<int64_t>(x, floor); }

  // Stands for an array of one value. What is worked out from it is then worked out once.
  struct Same {
    u64 value;

    u64& operator[](size_t) { return value; }
  };
  using Each = Lanes[kVectors];

  // Replaces those of a tree's six bits of each point that lie below its level with the tree's
  // choices. Each stage waits on the last, so each has a loop of its own.
  template <class Numbers>
  RANGEF0_INLINE void descend(Each& points, Numbers& levels, Numbers& trees) const {
    constexpr bool kSame = std::is_same_v<Numbers, Same>;
    const Lanes* keys = (const Lanes*)keys_;
    Each choices, nodes;
    Numbers shifts, given;
    for (size_t i = 0; i < kVectors; i++) {
      auto shift = shifts[i] = 6 * trees[i], chosen = levels[i] - shift;
      at_least(chosen, 0);
      at_least(given[i] = 6 - chosen, 0);
      nodes[i] = (64 | (points[i] >> shift & 63)) >> (6 - given[i]);
      choices[i] = keys[i] + ((points[i] & (Lanes{} - 64) << shift) | trees[i]) * kGolden;
    }
    for (Lanes& x : choices) x = (x ^ x >> 30) * kMixers[0];
    for (Lanes& x : choices) x = (x ^ x >> 27) * kMixers[1], x ^= x >> 31;
    if constexpr (kSame) {
      for (size_t i = 0; i < kVectors; i += 4) {
        for (u64 step = given[0]; step < 6; step++) {
          for (size_t j = i; j < i + 4; j++) nodes[j] += nodes[j] + (choices[j] >> nodes[j] & 1);
        }
      }
    } else {
      // Every walk takes six steps, and those past the leaves are shifted out.
      for (int half = 0; half < 2; half++) {
        for (size_t i = 0; i < kVectors; i++) {
          Lanes& node = nodes[i];
          for (int step = 0; step < 3; step++) node += node + (choices[i] >> (node & 63) & 1);
        }
      }
      for (size_t i = 0; i < kVectors; i++) nodes[i] >>= given[i];
    }
    for (size_t i = 0; i < kVectors; i++) {
      points[i] ^= ((points[i] >> shifts[i] ^ nodes[i]) & 63) << shifts[i];
    }
  }

  // Four choices of the upper tree leave so few doubts that the lower one is not worth its time.
  static bool is_near_enough(Same level, Same tree) { return level.value >= 6 * tree.value + 4; }
  static bool is_near_enough(const Each&, const Each&) { return false; }

  template <class Numbers>
  RANGEF0_INLINE Verdicts judge_at(Numbers& levels) const {
    const Lanes *lows = (const Lanes*)lows_, *highs = (const Lanes*)highs_;
    Each points;
    Numbers upper_trees, lower_trees;
    for (size_t i = 0; i < kVectors; i++) {
      auto below = levels[i] - 1;
      at_least(below, 6);
      upper_trees[i] = below * 43 >> 8;  // Divides by 6.
      lower_trees[i] = upper_trees[i] - 1;
      points[i] = lows[i];
    }
    descend(points, levels, upper_trees);
    if (is_near_enough(levels, upper_trees)) {
      for (size_t i = 0; i < kVectors; i++) lower_trees[i] = upper_trees[i];
    } else {
      descend(points, levels, lower_trees);
    }
    Lanes maybe{}, sure{}, bits{1, 2, 4, 8};
    for (size_t i = 0; i < kVectors; i++, bits <<= kLanes) {
      Lanes low = lows[i], high = highs[i], unknown = ((Lanes{} + 1) << 6 * lower_trees[i]) - 1;
      Lanes first = points[i] & ~unknown, last = first | unknown;
      Lanes cells = (high >> levels[i]) - (low >> levels[i]);
      maybe |= bits & Lanes((cells != 0) | ((last >= low) & (first <= high)));
      sure |= bits & Lanes((cells >> 1 != 0) | ((first >= low) & (last <= high)));
    }
    return {joined(maybe), joined(sure)};
  }

  __attribute__((noinline)) Verdicts judge() {
    return at_full_width([&](auto vectors) RANGEF0_FLAT {
      constexpr Verdicts kUntested{~u64(0), 0};
      // Without four lanes, the exact count alone is quicker.
      if constexpr (sizeof(typename decltype(vectors)::Bytes) < sizeof(Lanes)) return kUntested;
      Each& levels = *(Each*)levels_;
      Halves least = Halves(levels[0]), most = least;
      for (const Lanes& level : levels) {
        least = Halves(level) < least ? Halves(level) : least;
        most = Halves(level) > most ? Halves(level) : most;
      }
      Same same{u64(std::min({least[0], least[2], least[4], least[6]}))};
      // Keys of like size are a level apart at most, and a test at one level is far quicker.
      u64 highest = std::max({most[0], most[2], most[4], most[6]});
      if (highest > same.value + (same.value > 0)) return judge_at(levels);
      std::fill_n(levels_, kRun, same.value);
      return same.value ? judge_at(same) : kUntested;
    });
  }

  alignas(32) u64 keys_[kRun] = {}, lows_[kRun] = {}, highs_[kRun] = {}, levels_[kRun] = {};
};

}  // namespace rangef0
