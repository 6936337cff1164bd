// Adds boxes to CountSketch counters. sketches/weighted/affine_counters.py is the specification.
#pragma once

#include <array>
#include <cmath>

#include "../common/checks.h"

namespace rangef0::counters {

using i64 = int64_t;

constexpr int kDeepest = 63;

// A point's level is the trailing zeros of `depth`. `place` is its bucket above its sign bit.
struct Hash {
  u64 depth, place;

  Hash operator^(Hash other) const { return {depth ^ other.depth, place ^ other.place}; }
  int level() const { return __builtin_ctzll(depth | u64(1) << kDeepest); }
};

// One row of counters. It lists the buckets in use until they are too many to be worth it.
class Row {
 public:
  explicit Row(size_t buckets) : values_(buckets), listed_(buckets) {}

  bool empty() const { return !dense_ && used_.empty(); }

  void add(u64 place, i64 amount) {
    size_t bucket = place >> 1;
    values_[bucket] += (amount ^ -i64(place & 1)) + i64(place & 1);
    if (!dense_) list(bucket);
  }

  // Adds to each point its twin, whose place differs by `step`.
  void twin(u64 step) {
    size_t shift = step >> 1;
    i64 sign = step & 1 ? -1 : 1, any = 0;
    if (!shift) {
      each([&](size_t bucket) { any |= values_[bucket] *= 1 + sign; });
    } else {
      size_t top = size_t(1) << (bit_length(shift) - 1);
      auto pair = [&](size_t bucket) {
        any |= values_[bucket] += sign * values_[bucket ^ shift];
        values_[bucket ^ shift] = sign * values_[bucket];
      };
      for (size_t i = 0, before = used_.size(); i < before && !dense_; i++) list(used_[i] ^ shift);
      if (dense_) {
        for (size_t i = 0; i < values_.size() / 2; i++) pair(i + (i & -top));
      } else {
        for (u32 bucket : used_) {
          if (!(bucket & top)) pair(bucket);
        }
      }
    }
    if (!any) clear();
  }

  void add_to(i64* out) const {
    each([&](size_t bucket) { out[bucket] += values_[bucket]; });
  }

  void move_to(Row& other) {
    if (other.empty()) return std::swap(*this, other);
    each([&](size_t bucket) { other.add(bucket << 1, values_[bucket]); });
    clear();
  }

  void clear() {
    each([&](size_t bucket) { values_[bucket] = 0; });
    for (u32 bucket : used_) listed_[bucket] = false;
    used_.clear();
    dense_ = false;
  }

 private:
  void list(size_t bucket) {
    if (listed_[bucket]) return;
    listed_[bucket] = true;
    used_.push_back(u32(bucket));
    dense_ = used_.size() > values_.size() / 16;
  }

  template <class Visit>
  void each(Visit visit) const {
    if (dense_) {
      for (size_t bucket = 0, size = values_.size(); bucket < size; bucket++) visit(bucket);
    } else {
      for (u32 bucket : used_) visit(bucket);
    }
  }

  std::vector<i64> values_;
  std::vector<uint8_t> listed_;
  std::vector<u32> used_;
  bool dense_ = false;
};

// The hashes of the free bits of one shape of dyadic box, in echelon form by level.
struct Basis {
  std::array<Hash, 64> steps{};
  u64 levels = 0;  // The levels that have a step.
  std::array<u64, 64> deepest{};  // The places of steps that change no level.
  int deepest_count = 0;
  std::array<u64, 64> deepest_echelon{};

  // Moves to the deepest point of the same dyadic box.
  Hash sink(Hash hash) const {
    while (levels >> hash.level() & 1) hash = hash ^ steps[hash.level()];
    return hash;
  }

  void add(Hash column) {
    column = sink(column);
    if (column.level() < kDeepest) {
      steps[column.level()] = column;
      levels |= u64(1) << column.level();
      return;
    }
    require(deepest_count < int(deepest.size()), "the hash is degenerate");
    u64 place = deepest[deepest_count++] = column.place;
    while (place && deepest_echelon[bit_length(place) - 1]) {
      place ^= deepest_echelon[bit_length(place) - 1];
    }
    if (place) deepest_echelon[bit_length(place) - 1] = place;
  }

  // Whether every point has a twin in its own bucket with the other sign, at every level.
  bool cancels() const { return deepest_echelon[0]; }
};

class Table {
 public:
  // `words` is the offset, then 64 columns for each axis.
  Table(const u64* words, int axes, size_t buckets, bool levelled)
      : axes_(axes), buckets_(buckets), levelled_(levelled), carried_(buckets), fresh_(buckets) {
    for (int i = 0; i <= 64 * axes; i++) {
      hashes_.push_back({levelled ? words[2 * i] : 0, words[2 * i + 1] & (2 * buckets - 1)});
    }
  }

  void add(const i64* lows, const i64* highs, const i64* weights, size_t rows) {
    require(rows <= INT32_MAX, "there are too many boxes");
    // Callers keep the mass below 2^62, so the rounding here refuses nothing of theirs.
    require(mass(lows, highs, weights, rows) < 0x1.8p62, "the counters would overflow");
    weights_ = weights;
    sides_.assign(axes_, {});
    joined_.assign(axes_ + 1, {});
    for (int axis = 0; axis < axes_; axis++) cut(axis, lows, highs, rows);
    for (size_t row = 0; row < rows; row++) joined_[0].push_back({hashes_[0], u32(row)});
    join(0, rows, Basis());
  }

  std::vector<i64> counters;  // Level by level.

 private:
  struct Piece {
    Hash hash;
    u32 row;
  };

  // The dyadic intervals of one length on one axis: at most two for each row.
  struct Sides {
    std::vector<Hash> hashes;
    std::vector<u32> first;
  };

  Hash column(int axis, int bit) const { return hashes_[1 + 64 * axis + bit]; }

  double mass(const i64* lows, const i64* highs, const i64* weights, size_t rows) const {
    double total = 0;
    for (size_t row = 0; row < rows; row++) {
      double own = std::abs(double(weights[row]));
      for (int axis = 0; axis < axes_; axis++, lows++, highs++) {
        own *= *lows <= *highs ? double(u64(*highs) - u64(*lows)) + 1 : 0;
      }
      total += own;
    }
    return total;
  }

  void cut(int axis, const i64* lows, const i64* highs, size_t rows) {
    std::vector<Hash> bytes(8 * 256);
    for (int i = 0; i < 8 * 256; i++) {
      if (i & 255) bytes[i] = bytes[i & (i - 1)] ^ column(axis, i / 256 * 8 + __builtin_ctz(i));
    }
    std::vector<std::pair<i64, i64>> left(rows);
    for (size_t i = 0; i < rows; i++) left[i] = {lows[i * axes_ + axis], highs[i * axes_ + axis]};
    for (int size = 0, more = true; more; size++) {
      Sides& sides = sides_[axis].emplace_back();
      auto emit = [&](i64 index) {
        Hash hash{};
        u64 start = u64(index) << size;
        for (int i = 0; start; i += 256, start >>= 8) hash = hash ^ bytes[i + (start & 255)];
        sides.hashes.push_back(hash);
      };
      more = false;
      sides.first.push_back(0);
      for (auto& [low, high] : left) {
        if (low <= high) {
          if (low & 1) emit(low);
          if (~high & 1) emit(high);
          low = (low >> 1) + (low & 1);
          high = (high >> 1) - (~high & 1);
          more |= low <= high;
        }
        sides.first.push_back(u32(sides.hashes.size()));
      }
      sides.hashes.resize(sides.hashes.size() + 2);  // `join` always reads two.
    }
  }

  // Extends `count` pieces of the earlier axes by each length on this one.
  void join(int axis, size_t count, Basis basis) {
    if (axis == axes_) return spread(joined_[axis].data(), count, basis);
    if (joined_[axis + 1].size() < 2 * count) joined_[axis + 1].resize(2 * count);
    for (size_t size = 0; size < sides_[axis].size(); size++) {
      if (size) basis.add(column(axis, size - 1));
      if (basis.cancels()) return;
      const Sides& sides = sides_[axis][size];
      Piece *begin = joined_[axis + 1].data(), *out = begin;
      for (size_t i = 0; i < count; i++) {
        auto [hash, row] = joined_[axis][i];
        u32 first = sides.first[row];
        out[0] = {hash ^ sides.hashes[first], row};
        out[1] = {hash ^ sides.hashes[first + 1], row};
        out += sides.first[row + 1] - first;
      }
      if (out != begin) join(axis + 1, out - begin, basis);
    }
  }

  // Adds pieces of one shape: each as its deepest point, which the basis then multiplies.
  void spread(const Piece* pieces, size_t count, const Basis& basis) {
    if (!levelled_) {
      for (size_t i = 0; i < count; i++) fresh_.add(pieces[i].hash.place, weights_[pieces[i].row]);
      for (int i = 0; i < basis.deepest_count; i++) fresh_.twin(basis.deepest[i]);
      fresh_.add_to(level_row(0));
      return fresh_.clear();
    }
    for (size_t i = 0; i < count; i++) {
      Hash deepest = basis.sink(pieces[i].hash);
      arrivals_[deepest.level()].push_back({deepest.place, weights_[pieces[i].row]});
    }
    for (int level = kDeepest; level >= 0; level--) {
      if (basis.levels >> level & 1) carried_.twin(basis.steps[level].place);
      if (!arrivals_[level].empty()) {
        for (auto [place, weight] : arrivals_[level]) fresh_.add(place, weight);
        arrivals_[level].clear();
        for (int i = 0; i < basis.deepest_count; i++) fresh_.twin(basis.deepest[i]);
        for (u64 later = basis.levels >> level << level; later; later &= later - 1) {
          fresh_.twin(basis.steps[__builtin_ctzll(later)].place);
        }
        fresh_.move_to(carried_);
      }
      if (!carried_.empty()) carried_.add_to(level_row(level));
    }
    carried_.clear();
  }

  i64* level_row(size_t level) {
    if (counters.size() <= level * buckets_) counters.resize((level + 1) * buckets_);
    return counters.data() + level * buckets_;
  }

  int axes_;
  size_t buckets_;
  bool levelled_;
  Row carried_, fresh_;
  const i64* weights_ = nullptr;
  std::vector<Hash> hashes_;
  std::vector<std::vector<Sides>> sides_;
  std::vector<std::vector<Piece>> joined_;
  std::array<std::vector<std::pair<u64, i64>>, 64> arrivals_;
};

}  // namespace rangef0::counters
