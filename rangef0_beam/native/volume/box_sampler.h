// Lists the sampled points of a box. sketches/volume/box_sampler.py is the specification.
// Here a point has D coordinates, of which the first is its label's fingerprint.
#pragma once

#include <cmath>
#include <unordered_map>

#include "box_shapes.h"
#include "../common/hashing.h"

namespace rangef0 {

// A point, or the difference of two, with its hash. The hash is affine, so both add by XOR.
template <int D>
struct Hashed {
  Point<D> point;
  u64 digest;
  Point<D> parities;

  RANGEF0_INLINE void operator^=(const Hashed& other) {
    for (int i = 0; i < D; i++) point[i] ^= other.point[i];
    digest ^= other.digest;
    for (int i = 0; i < D; i++) parities[i] ^= other.parities[i];
  }
};

// Directions in reduced echelon form over the first `rows` parities.
template <int D>
class Echelon {
 public:
  std::vector<Hashed<D>> kernel;  // Directions that change none of those parities.

  void reset(int rows) {
    kernel.clear();
    pivots_.resize(rows);
    for (int i = 0; i < D; i++, rows -= 64) {
      pivoted_[i] = 0;
      wanted_[i] = rows <= 0 ? 0 : ~u64(0) >> std::max(0, 64 - rows);
    }
  }

  void add(Hashed<D> direction) {
    reduce(direction);
    int row = first_odd(direction);
    if (row < 0) return kernel.push_back(direction);
    each(pivoted_, [&](int other) {
      if (pivots_[other].parities[row / 64] >> row % 64 & 1) pivots_[other] ^= direction;
    });
    pivots_[row] = direction;
    pivoted_[row / 64] |= u64(1) << row % 64;
  }

  // Moves `x` along the directions, to clear every parity that has a pivot.
  RANGEF0_INLINE void reduce(Hashed<D>& x) const {
    each(x.parities, [&](int row) { x ^= pivots_[row]; });
  }

  int first_odd(const Hashed<D>& x) const {
    for (int i = 0; i < D; i++) {
      if (u64 odd = x.parities[i] & wanted_[i]) return 64 * i + __builtin_ctzll(odd);
    }
    return -1;
  }

 private:
  std::vector<Hashed<D>> pivots_;
  Point<D> pivoted_, wanted_;

  template <class Visit>
  RANGEF0_INLINE void each(Point<D> rows, Visit visit) const {
    for (int i = 0; i < D; i++) {
      for (u64 left = rows[i] & pivoted_[i]; left; left &= left - 1) {
        visit(64 * i + __builtin_ctzll(left));
      }
    }
  }
};

template <int D>
class BoxSampler {
 public:
  // `matrix` has a row for each bit of a point, then the offset: a digest and D words of parities.
  BoxSampler(const u64* matrix, int coins) : coins_(coins), nibbles_(16 * D), ones_(D) {
    auto row = [&](int index) {
      Hashed<D> found = {{}, matrix[index * (D + 1)], {}};
      std::copy_n(matrix + index * (D + 1) + 1, D, found.parities.begin());
      return found;
    };
    for (int index = 0; index < 64 * D; index++) {
      int axis = index / 64, bit = index % 64;
      Hashed<D> unit = row(index);
      unit.point[axis] = u64(1) << bit;
      auto& sums = nibbles_[index / 4];
      for (int i = 0, half = 1 << bit % 4; i < half; i++) (sums[half + i] = sums[i]) ^= unit;
      (ones_[axis][bit + 1] = ones_[axis][bit]) ^= unit;
    }
    latest_ = row(64 * D);
  }

  int level() const { return level_; }
  double rate() const { return rate_; }

  void set_level(int level) {
    if (level > 64 * D) throw std::overflow_error("the sample has run out of levels");
    level_ = level;
    rate_ = std::ldexp(1.0, -level);
    rows_ = std::max(0, level - coins_);
    shapes_.clear();
  }

  // Neighbouring points share their high bits, so only the difference from the last is hashed.
  Hashed<D> hash(const Point<D>& point) {
    Hashed<D> sum = latest_;
    for (int axis = 0; axis < D; axis++) {
      auto* sums = &nibbles_[16 * axis];
      for (u64 x = point[axis] ^ latest_.point[axis]; x; x >>= 4) sum ^= (*sums++)[x & 15];
    }
    return latest_ = sum;
  }

  // The highest level at which a point is sampled.
  int height(const Hashed<D>& x) const {
    int heads = __builtin_clzll(mix(x.digest) | 1);
    if (heads < coins_) return heads;
    int i = 0;
    while (i < D && !x.parities[i]) i++;
    return coins_ + 64 * i + (i < D ? __builtin_ctzll(x.parities[i]) : 0);
  }

  // Each side lies within two aligned cells, on either side of its roundest position. Their
  // product is one affine space, so one solution serves. Where much of it would be walked in vain,
  // the box is cut at that position first.
  template <class Visit>
  void list(const Box<D>& box, Visit&& visit) {
    Cover cover = {};
    double cells = 1, worst = 0;
    int loosest = 0;
    for (int axis = 0; axis < D; axis++) {
      u64 low = box.low[axis], high = box.high[axis];
      if (low == high) continue;
      int top = cover.differing[axis] = bit_length(low ^ high);
      u64 middle = cover.middle[axis] = high >> (top - 1) << (top - 1);
      cover.free[axis] = bit_length((middle - 1 - low) | (high - middle));
      double width = 2 * double(u64(1) << cover.free[axis]), slack = width / box.side(axis);
      cells *= width;
      if (slack > worst) worst = slack, loosest = axis;
    }
    if (worst < kSlack || (cells - box.volume()) * rate_ < kWaste) return walk(box, cover, visit);
    Box<D> below = box, above = box;
    below.high[loosest] = cover.middle[loosest] - 1;
    above.low[loosest] = cover.middle[loosest];
    list(below, visit);
    list(above, visit);
  }

 private:
  // A cut costs another solution, which is dearer in more dimensions. The waste is in points.
  static constexpr double kSlack = 1.1, kWaste = 3 << 2 * (D - 2);
  static constexpr size_t kCacheBytes = 8 << 20;

  // For each axis: the low bits in which the ends differ, and those that vary within a cell.
  struct Cover {
    int differing[D], free[D];
    u64 middle[D];
  };

  int coins_, level_ = 0, rows_ = 0;
  double rate_ = 1;
  std::vector<std::array<Hashed<D>, 16>> nibbles_;
  std::vector<std::array<Hashed<D>, 65>> ones_;  // The hash of the lowest n bits, all set.
  Hashed<D> latest_;
  std::unordered_map<u64, Echelon<D>> shapes_;
  Echelon<D> between_cells_;

  // The elimination within a cell depends on its shape alone.
  const Echelon<D>& within_cells(const Cover& cover) {
    u64 shape = 0;
    for (int bits : cover.free) shape = shape << 6 | bits;
    if (auto found = shapes_.find(shape); found != shapes_.end()) return found->second;
    if (shapes_.size() * (rows_ + 32) * sizeof(Hashed<D>) > kCacheBytes) shapes_.clear();
    Echelon<D>& echelon = shapes_[shape];
    echelon.reset(rows_);
    for (int axis = 0; axis < D; axis++) {
      for (int bit = 0; bit < cover.free[axis]; bit++) {
        echelon.add(nibbles_[16 * axis + bit / 4][1 << bit % 4]);
      }
    }
    return echelon;
  }

  template <class Visit>
  void walk(const Box<D>& box, const Cover& cover, Visit& visit) {
    const Echelon<D>& within = within_cells(cover);
    between_cells_.reset(rows_);
    for (int axis = 0; axis < D; axis++) {
      if (!cover.differing[axis]) continue;
      Hashed<D> mirror = ones_[axis][cover.differing[axis]];
      within.reduce(mirror);
      between_cells_.add(mirror);
    }
    Hashed<D> at = hash(box.low);
    within.reduce(at);
    between_cells_.reduce(at);
    if (within.first_odd(at) >= 0) return;

    std::vector<Hashed<D>>& steps = between_cells_.kernel;
    steps.insert(steps.end(), within.kernel.begin(), within.kernel.end());
    if (steps.size() >= 63) throw std::overflow_error("a box has too many sampled points");
    // A Gray code visits every solution with one XOR. Most fail their coins, which need only the
    // digest, so the rest of `at` catches up when one passes.
    u64 digests[64] = {}, digest = at.digest, reached = 0;
    for (size_t i = 0; i < steps.size(); i++) digests[i] = steps[i].digest;
    const u64 passing = ~u64(0) >> (level_ - rows_), count = u64(1) << steps.size();
    for (u64 i = 0; i < count; digest ^= digests[__builtin_ctzll(++i)]) {
      if (mix(digest) > passing) continue;
      u64 code = i ^ i >> 1;
      for (u64 due = code ^ reached; due; due &= due - 1) at ^= steps[__builtin_ctzll(due)];
      reached = code;
      if (box.holds(at.point)) visit(at);
    }
  }
};

}  // namespace rangef0
