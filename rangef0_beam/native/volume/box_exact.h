// The exact volume of a union of boxes. sketches/volume/exact_volume.py explains the method.
#pragma once

#include "box_shapes.h"

namespace rangef0 {

template <int D>
class ExactVolume {
 public:
  // The volume is `gained - lost`. Each is a sum of volumes, lowest limb first.
  using Sum = std::array<u64, D + 1>;
  Sum gained = {}, lost = {};

  // Adds the union of one label's boxes.
  void add(std::vector<Box<D>> boxes) {
    Box<D> cell = hull(boxes.data(), boxes.data() + boxes.size());
    accumulate(gained, cell);
    subtract_gaps(cell, boxes, 0);
  }

 private:
  // A stretch of one axis that slabs cover, and how much they cover before it.
  struct Slab {
    u64 low, high, before;
  };
  std::array<std::vector<Slab>, D> slabs_;
  std::vector<u64> faces_;

  static void accumulate(Sum& sum, const Box<D>& box) {
    Sum product = {1};
    for (int axis = 0; axis < D; axis++) {
      u128 side = u128(box.high[axis] - box.low[axis]) + 1, carry = 0;
      for (int i = 0; i <= axis + 1; i++, carry >>= 64) {
        product[i] = u64(carry += product[i] * side);
      }
    }
    u128 carry = 0;
    for (int i = 0; i <= D; i++, carry >>= 64) sum[i] = u64(carry += u128(sum[i]) + product[i]);
  }

  // The boxes lie inside the cell.
  void subtract_gaps(Box<D> cell, std::vector<Box<D>>& boxes, int axis) {
    if (boxes.size() > 1 && !squeeze_out_slabs(cell, boxes)) return;
    if (boxes.size() <= 1) {
      accumulate(lost, cell);
      if (!boxes.empty()) accumulate(gained, boxes[0]);
      return;
    }
    for (int tried = 0; !find_faces(cell, boxes, axis); axis = (axis + 1) % D) {
      if (++tried == D) return;
    }
    auto median = faces_.begin() + faces_.size() / 2;
    std::nth_element(faces_.begin(), median, faces_.end());
    Box<D> halves[] = {cell, cell};
    halves[0].high[axis] = *median - 1;
    halves[1].low[axis] = *median;
    std::vector<Box<D>> inside;
    inside.reserve(boxes.size());
    for (const Box<D>& half : halves) {
      inside.clear();
      for (Box<D> box : boxes) {
        box.low[axis] = std::max(box.low[axis], half.low[axis]);
        box.high[axis] = std::min(box.high[axis], half.high[axis]);
        if (box.low[axis] <= box.high[axis]) inside.push_back(box);
      }
      subtract_gaps(half, inside, (axis + 1) % D);
    }
  }

  bool find_faces(const Box<D>& cell, const std::vector<Box<D>>& boxes, int axis) {
    faces_.clear();
    for (const Box<D>& box : boxes) {
      if (box.low[axis] > cell.low[axis]) faces_.push_back(box.low[axis]);
      if (box.high[axis] < cell.high[axis]) faces_.push_back(box.high[axis] + 1);
    }
    return !faces_.empty();
  }

  // False if the cell is left with no gaps.
  bool squeeze_out_slabs(Box<D>& cell, std::vector<Box<D>>& boxes) {
    for (auto& slabs : slabs_) slabs.clear();
    size_t kept = 0;
    for (const Box<D>& box : boxes) {
      unsigned falls_short = 0;
      for (int i = 0; i < D; i++) {
        falls_short |= unsigned((box.low[i] != cell.low[i]) | (box.high[i] != cell.high[i])) << i;
      }
      if (!falls_short) return false;
      int axis = __builtin_ctz(falls_short);
      if (falls_short == 1u << axis) {
        slabs_[axis].push_back({box.low[axis], box.high[axis], 0});
      } else {
        boxes[kept++] = box;
      }
    }
    boxes.resize(kept);
    for (int axis = 0; axis < D; axis++) {
      std::vector<Slab>& slabs = slabs_[axis];
      if (slabs.empty()) continue;
      coalesce(slabs);
      if (!squeeze(cell, axis, slabs)) return false;
      kept = 0;
      for (Box<D> box : boxes) {
        if (squeeze(box, axis, slabs)) boxes[kept++] = box;
      }
      boxes.resize(kept);
    }
    return true;
  }

  static void coalesce(std::vector<Slab>& slabs) {
    std::sort(slabs.begin(), slabs.end(), [](auto& a, auto& b) { return a.low < b.low; });
    size_t last = 0;
    for (size_t i = 1; i < slabs.size(); i++) {
      Slab open = slabs[last];
      if (slabs[i].low <= open.high) {
        slabs[last].high = std::max(open.high, slabs[i].high);
      } else {
        slabs[++last] = {slabs[i].low, slabs[i].high, open.before + (open.high - open.low + 1)};
      }
    }
    slabs.resize(last + 1);
  }

  // Where `x` moves to when the slabs are taken out.
  static u128 moved(u128 x, const std::vector<Slab>& slabs) {
    auto starts_before = [x](const Slab& slab) { return slab.low < x; };
    auto next = std::partition_point(slabs.begin(), slabs.end(), starts_before);
    if (next == slabs.begin()) return x;
    const Slab& slab = next[-1];
    return x - slab.before - (std::min(x, u128(slab.high) + 1) - slab.low);
  }

  // False if nothing is left of the box.
  static bool squeeze(Box<D>& box, int axis, const std::vector<Slab>& slabs) {
    u128 start = moved(box.low[axis], slabs), end = moved(u128(box.high[axis]) + 1, slabs);
    box.low[axis] = u64(start);
    box.high[axis] = u64(end - 1);
    return start < end;
  }
};

// Rows are a label, lows and highs, sorted by label. `out` gets the limbs of `gained`, then `lost`.
inline void exact_volume(const u64* rows, size_t count, int dimensions, std::vector<u64>& out) {
  with_dimensions(dimensions, [&](auto constant) {
    constexpr int D = constant, kWidth = 2 * D + 1;
    ExactVolume<D> volume;
    for (const u64 *row = rows, *end = rows + count * kWidth; row != end;) {
      std::vector<Box<D>> boxes;
      for (u64 label = *row; row != end && *row == label; row += kWidth) {
        Box<D>& box = boxes.emplace_back();
        std::copy_n(row + 1, D, box.low.begin());
        std::copy_n(row + 1 + D, D, box.high.begin());
        box.require_in_order();
      }
      require(row == end || *row > row[-kWidth], "the boxes are not sorted by label");
      volume.add(std::move(boxes));
    }
    out.assign(volume.gained.begin(), volume.gained.end());
    out.insert(out.end(), volume.lost.begin(), volume.lost.end());
  });
}

}  // namespace rangef0
