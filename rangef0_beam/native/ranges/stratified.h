// The stratified sampler. sketches/ranges/stratified.py is its specification.
#pragma once

#include "../common/hashing.h"
#include "range_list.h"

namespace rangef0 {

constexpr int kZones = 3;

// For each of the 64 leaves of a tree of six levels, the nodes above it and those at which the way
// to it turns right. Node 1 is the root, and node n has the children 2n and 2n + 1.
struct Paths {
  u64 nodes[64] = {}, rights[64] = {};

  constexpr Paths() {
    for (int leaf = 0; leaf < 64; leaf++) {
      for (int node = 64 + leaf; node > 1; node /= 2) {
        nodes[leaf] |= u64(1) << node / 2;
        rights[leaf] |= u64(node & 1) << node / 2;
      }
    }
  }
};

// The cells that lie inside `range`, for a level above 0.
template <class Word>
RANGEF0_INLINE Word whole_cells(const RangeOf<Word>& range, int level) {
  if (level >= int(8 * sizeof(Word))) return level == 64 && !range.low && !~range.high;
  Word cell = (Word(1) << level) - 1;
  Word from = (range.low >> level) + ((range.low & cell) != 0);
  Word to = (range.high >> level) + ((range.high & cell) == cell);
  return std::max(from, to) - from;
}

class Stratified {
 public:
  explicit Stratified(u64 seed = 0) {
    for (int i = 0; i < 2 * kZones; i++) keys_[i] = mix(mix(seed) + (i + 1) * kGolden);
    plain_key_ = mix(keys_[0]);
  }

  bool operator==(const Stratified& other) const { return keys_[0] == other.keys_[0]; }

  // What the hashes of all positions with the same upper word start from. A narrow position lies
  // in zone 0.
  RANGEF0_INLINE u64 key_of(int zone, u128 x) const { return mix(keys_[zone] ^ upper(x)); }
  RANGEF0_INLINE u64 key_of(int, u64) const { return plain_key_; }

  // The sampled points in `range`, for a level from 1 to 128.
  template <class Word>
  RANGEF0_INLINE u128 count(int zone, const RangeOf<Word>& range, int level) const {
    return cells(zone, range, level).count;
  }

  // The cells that those points belong to, which follow each other.
  struct Cells {
    u128 first, count;
  };

  template <class Word>
  RANGEF0_INLINE Cells cells(int zone, const RangeOf<Word>& range, int level) const {
    if (__builtin_expect(level > 60 || upper(range.low) != upper(range.high), 0)) {
      return cells_anywhere(zone, range.low, range.high, level);
    }
    // Five levels settle nearly every walk, so there is seldom a branch on the hash.
    u64 key = key_of(zone, range.low), low = u64(range.low), high = u64(range.high);
    int tree = (level - 1) / 6;
    u64 start = ~u64(0) << (1 << (6 * tree + 6 - level));
    int from = side(key, low, tree, start), to = side(key, high, tree, start);
    for (bool wanted = level - 6 * tree < 5; tree-- && (wanted || from * to == 0); wanted = false) {
      from = 2 * from + side(key, low, tree, ~u64(0));
      to = 2 * to + side(key, high, tree, ~u64(0));
    }
    return {u128(range.low >> level) + (from < 0),
            (high >> level) - (low >> level) + (to <= 0) - (from < 0)};
  }

  // The highest level that samples the point of a cell at `level`.
  RANGEF0_INLINE int height(int zone, u128 cell, int level) const {
    const u128 x = level < 128 ? cell << level : 0;
    for (int tree = level / 6; level < 128; level = 6 * ++tree) {
      u128 name = (x & ~u128(63) << 6 * tree) | tree;
      int leaf = int(x >> 6 * tree) & 63;
      u64 choices = mix(key_of(zone, name) + u64(name) * kGolden);
      u64 above = ~u64(0) >> (64 - (64 >> (level - 6 * tree)));
      if (u64 departures = (choices ^ kPaths.rights[leaf]) & kPaths.nodes[leaf] & above) {
        return std::min(128, 6 * tree + 6 - bit_length(63 - __builtin_clzll(departures)));
      }
    }
    return 128;
  }

  // A point is the only one of its height in its cell at that level, so the cell can stand for it.
  RANGEF0_INLINE u64 bucket_hash(int zone, u128 cell, int height) const {
    return mix(mix(keys_[kZones + zone] ^ upper(cell)) + u64(cell) * kGolden + height);
  }

 private:
  static constexpr Paths kPaths{};

  // Walks one tree from the highest of the nodes in `start` that lies above `leaf`, and says on
  // which side (-1 or 1) it leaves the way to `leaf`, or 0 if it does not.
  static RANGEF0_INLINE int turn(u64 key, u64 name, int leaf, u64 start) {
    u64 rights = kPaths.rights[leaf];
    u64 departures = (mix(key + name * kGolden) ^ rights) & kPaths.nodes[leaf] & start;
    u64 first = departures & -departures;
    return int((first & ~rights) != 0) - int((first & rights) != 0);
  }

  static RANGEF0_INLINE int side(u64 key, u64 x, int tree, u64 start) {
    return turn(key, (x & ~u64(63) << 6 * tree) | tree, x >> 6 * tree & 63, start);
  }

  int side(int zone, u128 x, int level) const {
    int tree = (level - 1) / 6;
    for (u64 start = ~u64(0) << (1 << (6 * tree + 6 - level)); tree >= 0; tree--, start = ~u64(0)) {
      u128 name = (x & ~u128(63) << 6 * tree) | tree;
      int leaf = int(x >> 6 * tree) & 63;
      if (int found = turn(key_of(zone, name), u64(name), leaf, start)) return found;
    }
    return 0;
  }

  __attribute__((noinline)) Cells cells_anywhere(int zone, u128 low, u128 high, int level) const {
    auto cell = [&](u128 x) { return level == 128 ? 0 : x >> level; };
    u128 first = cell(low) + (side(zone, low, level) < 0);
    return {first, cell(high) + (side(zone, high, level) <= 0) - first};
  }

  u64 keys_[2 * kZones], plain_key_;  // Each zone's for its choices, and then for its buckets.
};

}  // namespace rangef0
