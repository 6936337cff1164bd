// A flat array of closed ranges: a sorted prefix, then a pending tail in arrival order.
#pragma once

#include "../common/checks.h"

namespace rangef0 {

template <class Word>
struct RangeOf {
  Word low, high;

  template <class Other>
  operator RangeOf<Other>() const {
    return {Other(low), Other(high)};
  }
  bool operator<(const RangeOf& other) const {
    return low < other.low || (low == other.low && high < other.high);
  }
  // Whether `next`, which starts no earlier, overlaps or adjoins this range.
  bool reaches(const RangeOf& next) const { return next.low <= high || next.low - high == 1; }
};

using Range = RangeOf<u128>;
using NarrowRange = RangeOf<u64>;

template <class Range>
void insertion_sort(Range* first, size_t count) {
  for (size_t i = 1; i < count; i++) {
    if (first[i].low > first[i - 1].low) continue;
    Range moving = first[i];
    size_t j = i;
    for (; j > 0 && moving < first[j - 1]; j--) first[j] = first[j - 1];
    first[j] = moving;
  }
}

// Sorts `from` into `to` and leaves `from` in no useful state. Ranges are dealt into about as
// many buckets as there are ranges, so spread-out input takes one pass; crowded buckets recurse.
template <class Range>
void bucket_sort(Range* from, Range* to, size_t count) {
  constexpr size_t kCrowded = 24;
  auto least = from[0].low, most = least;
  for (size_t i = 1; i < count; i++) {
    least = std::min(least, from[i].low);
    most = std::max(most, from[i].low);
  }
  if (count <= kCrowded || least == most) {
    std::copy_n(from, count, to);
    std::sort(to, to + count);
    return;
  }
  int shift = std::max(0, bit_length(most - least) - std::min(17, bit_length(count) + 1));
  auto bucket = [=](const Range& range) { return size_t((range.low - least) >> shift); };
  std::vector<u32> next(size_t((most - least) >> shift) + 1);
  for (size_t i = 0; i < count; i++) next[bucket(from[i])]++;
  std::vector<std::pair<u32, u32>> crowded;
  u32 start = 0;
  for (u32& slot : next) {
    if (slot > kCrowded) crowded.emplace_back(start, slot);
    start += std::exchange(slot, start);
  }
  for (size_t i = 0; i < count; i++) to[next[bucket(from[i])]++] = from[i];
  for (auto [first, size] : crowded) {
    std::copy_n(to + first, size, from + first);
    bucket_sort(from + first, to + first, size);
  }
  insertion_sort(to, count);
}

// One pointer wide, and null while empty: a worker may hold a million tiny sketches.
template <class Word>
class RangeList {
 public:
  using Range = RangeOf<Word>;

  RangeList() = default;
  RangeList(const RangeList& other) {
    if (!other.size()) return;
    reserve(other.size());
    std::copy(other.begin(), other.end(), begin());
    block_->size = other.block_->size;
    block_->sorted = other.block_->sorted;
  }
  RangeList(RangeList&& other) noexcept : block_(std::exchange(other.block_, nullptr)) {}
  RangeList& operator=(RangeList other) noexcept {
    std::swap(block_, other.block_);
    return *this;
  }
  ~RangeList() { std::free(block_); }

  size_t size() const { return block_ ? block_->size : 0; }
  size_t room() const { return block_ ? block_->room : 0; }
  size_t nbytes() const { return block_ ? 2 * sizeof(Block) + room() * sizeof(Range) : 0; }
  bool full() const { return !block_ || block_->size == block_->room; }
  bool is_sorted() const { return !block_ || block_->sorted == block_->size; }
  Range* begin() const { return block_ ? reinterpret_cast<Range*>(block_ + 1) : nullptr; }
  Range* end() const { return begin() + size(); }

  // Step 0 asks for its size, and step 1 for its last range.
  RANGEF0_INLINE void prefetch(int step) const {
    if (block_) __builtin_prefetch(step ? (char*)end() - 1 : (char*)block_);
  }

  void reserve(size_t room) {
    if (room <= this->room()) return;
    if (room > UINT32_MAX) throw std::bad_alloc();
    auto* grown = static_cast<Block*>(std::realloc(block_, sizeof(Block) + room * sizeof(Range)));
    if (!grown) throw std::bad_alloc();
    if (!block_) *grown = Block{};
    grown->room = u32(room);
    block_ = grown;
  }

  // Requires room.
  void push(const Range& range) { begin()[block_->size++] = range; }

  // Declares that the ranges were pushed in order.
  void mark_sorted() {
    if (block_) block_->sorted = block_->size;
  }

  // Folds `range` into the last one if it can, which spares sorted input the buffer.
  RANGEF0_INLINE bool extend_last(const Range& range) {
    if (!size()) return false;
    Range& last = end()[-1];
    if (range.low - last.low > last.high - last.low &&
        (range.low - last.high != 1 || range.low == 0)) {
      return false;
    }
    last.high = std::max(last.high, range.high);
    return true;
  }

  // Sorts the pending tail into the prefix, and says whether there was one.
  bool sort() {
    if (is_sorted()) return false;
    size_t sorted = block_->sorted, pending = block_->size - sorted;
    static thread_local std::vector<Range> scratch;
    if (scratch.size() < pending) scratch.resize(pending);
    Range *ranges = begin(), *tail = scratch.data();
    if (std::is_sorted(ranges + sorted, end())) {
      std::copy_n(ranges + sorted, pending, tail);
    } else {
      bucket_sort(ranges + sorted, tail, pending);
    }
    merge_backwards(ranges, sorted, tail, pending);
    mark_sorted();
    return true;
  }

  // Ends a sorted list at `last`.
  void truncate(const Range* last) {
    if (block_) block_->sorted = block_->size = u32(last - begin());
  }

  // Sorts, and then joins ranges that touch, or only drops repeats.
  void settle(bool coalesce) {
    if (!sort()) return;
    Range* ranges = begin();
    Range *last = ranges, open = *ranges;
    for (Range *next = ranges + 1, *stop = end(); next != stop; next++) {
      if (coalesce ? open.reaches(*next) : !(open < *next)) {
        open.high = std::max(open.high, next->high);
      } else {
        *last++ = std::exchange(open, *next);
      }
    }
    *last = open;
    truncate(last + 1);
  }

  // Makes every range pending again, so that the next settle can coalesce them.
  void unsettle() {
    if (block_) block_->sorted = 0;
  }

 private:
  struct alignas(16) Block {
    u32 size, sorted, room;
  };

  static void merge_backwards(Range* into, size_t left, const Range* tail, size_t right) {
    while (left && right) {
      // Chosen by an index, since the compiler would make a branch of a condition.
      const Range* lasts[] = {tail + right - 1, into + left - 1};
      size_t take_left = lasts[0]->low < lasts[1]->low;
      if (__builtin_expect(lasts[0]->low == lasts[1]->low, 0)) take_left = *lasts[0] < *lasts[1];
      into[left + right - 1] = *lasts[take_left];
      left -= take_left;
      right -= 1 - take_left;
    }
    std::copy_n(tail, right, into);
  }

  Block* block_ = nullptr;
};

}  // namespace rangef0
