// Points and closed boxes of D unsigned coordinates, and the rows in which they cross to Python.
#pragma once

#include <array>
#include <numeric>
#include <stdexcept>
#include <type_traits>

#include "../common/checks.h"

namespace rangef0 {

constexpr int kMostDimensions = 6;

template <int D>
using Point = std::array<u64, D>;

template <int D>
struct Box {
  Point<D> low, high;

  // The tests have no branches, because their outcomes cannot be predicted.
  bool holds(const Box& other) const {
    bool all = true;
    for (int i = 0; i < D; i++) all &= (low[i] <= other.low[i]) & (other.high[i] <= high[i]);
    return all;
  }
  bool holds(const Point<D>& point) const { return holds(Box{point, point}); }
  bool meets(const Box& other) const { return holds(Box{other.high, other.low}); }

  void require_in_order() const { require(meets(*this), "a side ends before it starts"); }

  void stretch(const Box& other) {
    for (int i = 0; i < D; i++) {
      low[i] = std::min(low[i], other.low[i]);
      high[i] = std::max(high[i], other.high[i]);
    }
  }

  // Rounded, so they only guide the choice between ways to one result.
  double side(int axis) const { return double(high[axis] - low[axis]) + 1; }
  double volume() const {
    double product = 1;
    for (int i = 0; i < D; i++) product *= side(i);
    return product;
  }
};

template <int D>
Box<D> hull(const Box<D>* first, const Box<D>* last) {
  Box<D> all = *first;
  while (++first != last) all.stretch(*first);
  return all;
}

// Calls `work` with the number of dimensions as a compile-time constant.
template <int D = 1, class Work>
void with_dimensions(int dimensions, Work work) {
  if (dimensions == D) return work(std::integral_constant<int, D>());
  if constexpr (D < kMostDimensions) return with_dimensions<D + 1>(dimensions, work);
  throw std::invalid_argument("unsupported number of dimensions");
}

// The distinct rows, in lexicographic order.
inline void distinct_rows(const u64* rows, size_t count, size_t width, std::vector<u64>& out) {
  std::vector<const u64*> order(count);
  for (size_t i = 0; i < count; i++) order[i] = rows + i * width;
  auto before = [width](const u64* a, const u64* b) {
    return std::lexicographical_compare(a, a + width, b, b + width);
  };
  if (!std::is_sorted(order.begin(), order.end(), before)) {
    std::sort(order.begin(), order.end(), before);
  }
  out.reserve(count * width);
  for (size_t i = 0; i < count; i++) {
    if (!i || before(order[i - 1], order[i])) out.insert(out.end(), order[i], order[i] + width);
  }
}

}  // namespace rangef0
