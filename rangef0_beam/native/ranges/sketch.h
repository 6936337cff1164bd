// The range sketch over flat arrays. sketches/ranges/python_engine.py is its specification.
#pragma once

#include <memory>

#include "lengths.h"
#include "matrix.h"

namespace rangef0 {

// One zone of one copy, read at some level. `extent` is the kept length less one for each range,
// since the length itself can reach 2^128.
struct ZoneTally {
  u128 hits = 0, whole_cells = 0, extent = 0;
  size_t ranges = 0;
};

constexpr u64 kBias = u64(1) << 63;  // Added to an offset under a label.

// Places 64-bit positions on the line, as sketches/positions.py does, for whatever has `add`.
template <class Target>
struct Placing {
  // The negative part of a range without a label lies under the fingerprint 0.
  RANGEF0_INLINE bool add_plain(int64_t low, int64_t high, int vouched = 0) {
    bool resized = low < 0 && add_labelled(1, 0, low, std::min<int64_t>(high, -1), vouched);
    NarrowRange rest{u64(std::max<int64_t>(low, 0)), u64(high)};
    return (high >= 0 && static_cast<Target*>(this)->add(0, rest, vouched)) || resized;
  }

  bool add_labelled(int zone, u64 fingerprint, int64_t low, int64_t high, int vouched = 0) {
    Range range{join(fingerprint, low + kBias), join(fingerprint, high + kBias)};
    return static_cast<Target*>(this)->add(zone, range, vouched);
  }
};

class Sketch : public Placing<Sketch> {
 public:
  explicit Sketch(const Plan* plan = nullptr) : plan_(plan), raw_(plan && plan->reproducible) {}

  const Plan& plan() const { return *plan_; }
  // Whether it still holds the distinct records themselves, as a reproducible sketch does at first.
  bool raw() const { return raw_; }
  // Copies share the first sample until it overflows.
  size_t samples() const { return others_ ? plan_->copies() : 1; }
  const Sample& sample(size_t copy) const { return copy && others_ ? others_[copy - 1] : first_; }
  Sample& sample(size_t copy) { return copy && others_ ? others_[copy - 1] : first_; }

  // What a compact sketch has folded its ranges into so far, if anything.
  const Matrix* matrix() const { return matrix_.get(); }

  size_t nbytes() const {
    size_t total = (samples() - 1) * sizeof(Sample) + (matrix_ ? matrix_->nbytes() : 0);
    for (size_t copy = 0; copy < samples(); copy++) total += sample(copy).nbytes();
    return total;
  }

  // Returns whether the sketch's size in memory may have changed. `vouched` is as for `offer`.
  template <class Word>
  RANGEF0_INLINE bool add(int zone, const RangeOf<Word>& range, int vouched = 0) {
    if (__builtin_expect(plan_->affine.empty(), 1)) return offer(0, zone, range, vouched);
    return offer_to_all(zone, range.low, range.high);
  }

  void merge(const Sketch& other) {
    if (&other == this) return;
    if (!other.raw_) coalesce();
    if (other.matrix_) own_matrix().merge(*other.matrix_);
    // Ranges that could never be a short list are not worth copying.
    if (const Sample& theirs = other.first_; plan_->buckets && !other.raw_ && theirs.is_settled() &&
                                             theirs.size() > (theirs.level ? 0 : plan_->buckets)) {
      own_matrix().add(theirs);
      return raise(0, matrix_->floor());
    }
    for (size_t copy = 0; copy < std::min(other.samples(), plan_->copies()); copy++) {
      const Sample& theirs = other.sample(copy);
      bool shared = !theirs.level && !other.others_;
      if (!shared) raise(copy, theirs.level);
      // A large sample goes in as a whole before any overflow, so that merging it again, in any
      // order, changes nothing. A small one only joins the pending buffer.
      bool whole = theirs.size() > plan_->capacity / 64 + 16;
      for (size_t own = copy; whole && own < (shared ? samples() : copy + 1); own++) {
        for (int zone = 0; zone < kZones; zone++) {
          size_t room = sample(own).size(zone) + theirs.size(zone);
          sample(own).visit(zone, [&](auto& list) { list.reserve(room); });
        }
      }
      for (int zone = 0; zone < kZones; zone++) {
        theirs.visit(zone, [&](auto& list) {
          int level = sample(copy).level > theirs.level ? sample(copy).level : 0;
          plan_->sift(zone, list, level, [&](auto& range, int vouched) RANGEF0_FLAT {
            vouched = std::max(vouched, theirs.level);
            shared ? add(zone, range, vouched) : offer(copy, zone, range, vouched);
          });
        });
      }
      if (whole) settle();
    }
  }

  // Gives each copy its own sample, and lifts this one to `level` if it is lower.
  void raise(size_t copy, int level) {
    coalesce();
    split();
    Sample& own = sample(copy);
    if (level <= own.level) return;
    own.settle(true);
    subsample(copy, level);
  }

  // Adds a range to one copy. `vouched` is a level at which it is known to hold a sampled point.
  template <class Word>
  RANGEF0_INLINE bool offer(size_t copy, int zone, const RangeOf<Word>& range, int vouched) {
    Sample& own = sample(copy);
    if (own.level != vouched && !plan_->hit(copy, zone, range, own.level)) return false;
    bool widening = !own.reaches(zone, range.high);
    if (widening) own.widen();
    bool taken = own.visit(zone, [&](auto& list) RANGEF0_FLAT { return take(list, range); });
    if (__builtin_expect(!taken, 0)) make_room_for(copy, zone, range.low, range.high);
    return widening || !taken;
  }

  // Empties the pending buffers, and overflows where need be.
  void settle() {
    for (size_t copy = 0; copy < samples(); copy++) settle(copy);
  }

  // Requires a settled sketch, and a level no lower than the copy's own.
  ZoneTally tally(size_t copy, int zone, int level) const {
    return sample(copy).visit(zone, [&](auto& list) {
      if (!raw_) return tally(list, copy, zone, level);
      auto joined = list;
      joined.unsettle();
      joined.settle(true);
      return tally(joined, copy, zone, level);
    });
  }

  // Moves a compact sketch's ranges into its matrix, whose floor becomes its level.
  void fold() {
    coalesce();
    first_.settle(true);
    own_matrix().add(first_);
    first_ = {};
    first_.level = matrix_->floor();
  }

  void load_matrix(Reader& in) {
    raw_ = false;
    own_matrix().load(in);
    first_.level = matrix_->floor();
  }

  void clear() {
    first_.clear();
    matrix_.reset();
    others_.reset();
    raw_ = plan_->reproducible;
  }

  // Prepares an empty sketch to be filled from stored bytes.
  void shape(bool raw, size_t samples) {
    raw_ = raw;
    if (samples > 1) split();
  }

 private:
  template <class Word>
  ZoneTally tally(const RangeList<Word>& list, size_t copy, int zone, int level) const {
    ZoneTally tally;
    tally.ranges = list.size();
    for (const RangeOf<Word>& range : list) {
      tally.extent += range.high - range.low;
      if (!level) continue;
      tally.hits += plan_->count(copy, zone, range, level);
      tally.whole_cells += whole_cells(range, level);
    }
    return tally;
  }

  // False if the list needs room first.
  template <class List>
  RANGEF0_INLINE bool take(List& list, const typename List::Range& range) const {
    if (!raw_ && list.extend_last(range)) return true;
    if (list.full()) return false;
    list.push(range);
    return true;
  }

  __attribute__((noinline)) bool offer_to_all(int zone, u128 low, u128 high) {
    bool resized = false;
    for (size_t copy = 0; copy < samples(); copy++)
      resized |= offer(copy, zone, Range{low, high}, 0);
    return resized;
  }

  Matrix& own_matrix() {
    if (!matrix_) matrix_ = std::make_unique<Matrix>(plan_);
    return *matrix_;
  }

  void coalesce() {
    if (!raw_) return;
    raw_ = false;
    first_.unsettle();
  }

  void split() {
    if (others_ || plan_->copies() == 1) return;
    first_.settle(true);
    std::unique_ptr<Sample[]> others(new Sample[plan_->copies() - 1]);
    std::fill_n(others.get(), plan_->copies() - 1, first_);
    others_ = std::move(others);
  }

  void settle(size_t copy) {
    Sample& own = sample(copy);
    own.settle(!raw_);
    if (own.size() <= plan_->capacity) return;
    if (raw_) {
      coalesce();
      return settle(copy);
    }
    if (plan_->buckets) return fold();
    split();
    while (own.size() > plan_->capacity) {
      // Only damaged samples overflow at the top level. A second look at each range cures them.
      subsample(copy, std::min(next_level(copy), plan_->top_level()));
    }
  }

  // A list doubles while it is more than half full, up to half as much again as the capacity.
  __attribute__((noinline)) void make_room_for(size_t copy, int zone, u128 low, u128 high) {
    if (sample(copy).size(zone) >= 16) settle(copy);
    if (!sample(copy).reaches(zone, high)) sample(copy).widen();  // A fold leaves it narrow.
    size_t most = plan_->capacity + plan_->capacity / 2 + 16;
    Range range{low, high};
    sample(copy).visit(zone, [&](auto& list) {
      if (2 * list.size() >= list.room())
        list.reserve(std::clamp<size_t>(2 * list.room(), 1, most));
      if (plan_->hit(copy, zone, range, sample(copy).level)) take(list, range);
    });
  }

  void subsample(size_t copy, int level) {
    Sample& own = sample(copy);
    own.level = level;
    for (int zone = 0; zone < kZones; zone++) {
      own.visit(zone, [&](auto& list) {
        auto* kept = list.begin();
        plan_->sift(zone, list, level, [&](auto& range, int vouched) RANGEF0_FLAT {
          if (vouched == level || plan_->hit(copy, zone, range, level)) *kept++ = range;
        });
        list.truncate(kept);
      });
    }
  }

  // Aims to free a quarter of the capacity.
  int next_level(size_t copy) const {
    const Sample& own = sample(copy);
    Lengths lengths;
    for (int zone = 0; zone < kZones; zone++) {
      for (size_t i = 0; i < own.size(zone); i += 7) {
        lengths.add(own.at(zone, i).high - own.at(zone, i).low);
      }
    }
    return lengths.next_level(own.level, 0.75 * plan_->capacity / own.size(),
                              [&](int level) { return points_overflow(copy, level); });
  }

  // Each whole cell holds a point of the stratified sampler, which often spares the exact count.
  bool points_overflow(size_t copy, int level) const {
    auto cells = [&](int, auto& range) { return whole_cells(range, level); };
    auto points = [&](int zone, auto& range) { return plan_->count(copy, zone, range, level); };
    return (plan_->affine.empty() && sum_overflows(copy, cells)) || sum_overflows(copy, points);
  }

  template <class Amount>
  bool sum_overflows(size_t copy, Amount amount) const {
    u128 sum = 0;
    for (int zone = 0; zone < kZones; zone++) {
      bool overflows = sample(copy).visit(zone, [&](auto& list) {
        return std::any_of(list.begin(), list.end(), [&](auto& range) {
          return (sum += amount(zone, range)) > plan_->capacity;
        });
      });
      if (overflows) return true;
    }
    return false;
  }

  const Plan* plan_;
  Sample first_;
  std::unique_ptr<Sample[]> others_;
  std::unique_ptr<Matrix> matrix_;
  bool raw_;
};

}  // namespace rangef0
