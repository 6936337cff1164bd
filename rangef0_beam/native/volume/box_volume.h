// The sampled points of a union of boxes, at the lowest level at which they fit.
#pragma once

#include "box_sampler.h"

namespace rangef0 {

template <int D>
class BoxSample {
 public:
  BoxSample(const u64* matrix, int coins, int level, size_t capacity)
      : sampler_(matrix, coins), capacity_(capacity) {
    sampler_.set_level(level);
    index();
  }

  void add_point(const Point<D>& point) {
    Member member = member_for(sampler_.hash(point));
    if (member.height >= sampler_.level()) insert(member);
  }

  // Listing box by box would meet a point once for every box over it. So boxes are grouped with
  // their like, and where a group lies deep its hull is listed once in their place.
  void add_boxes(Box<D>* first, Box<D>* last) {
    double volumes = 0;
    for (Box<D>* box = first; box != last; box++) volumes += box->volume();
    if (last - first < 4 || volumes * sampler_.rate() < kFewPoints * (last - first)) {
      for (; first != last; first++) {
        sampler_.list(*first, [&](const Hashed<D>& x) { insert(member_for(x)); });
        make_room();
      }
      return;
    }
    Box<D> all = hull(first, last);
    if (kDeep * all.volume() < volumes && all.volume() * sampler_.rate() < 2.0 * capacity_) {
      std::vector<Member> missing;
      sampler_.list(all, [&](const Hashed<D>& x) {
        if (Member member = member_for(x); !slot_for(member)) missing.push_back(member);
      });
      add_covered(missing.data(), missing.data() + missing.size(), first, last, 0);
      return make_room();
    }
    Box<D>* middle = split(first, last);
    add_boxes(first, middle);
    add_boxes(middle, last);
  }

  void make_room() {
    while (members_.size() > capacity_) {
      int level = sampler_.level() + 1;
      sampler_.set_level(level);
      auto falls = [level](const Member& member) { return member.height < level; };
      members_.erase(std::remove_if(members_.begin(), members_.end(), falls), members_.end());
      index();
    }
  }

  // Gives the level.
  int write(std::vector<u64>& rows) const {
    rows.reserve(members_.size() * D);
    for (const Member& m : members_) rows.insert(rows.end(), m.point.begin(), m.point.end());
    return sampler_.level();
  }

 private:
  static constexpr double kFewPoints = 4, kDeep = 2;

  struct Member {
    Point<D> point;
    u32 hash;
    int height;
  };

  BoxSampler<D> sampler_;
  size_t capacity_;
  std::vector<Member> members_;
  std::vector<u32> slots_;  // Open addressing. A slot counts members from 1, and 0 is empty.

  Member member_for(const Hashed<D>& x) const {
    return {x.point, u32(mix(x.digest)), sampler_.height(x)};
  }

  u32& slot_for(const Member& member) {
    for (size_t at = member.hash;; at++) {
      u32& slot = slots_[at & (slots_.size() - 1)];
      if (!slot) return slot;
      const Member& held = members_[slot - 1];
      if (held.hash == member.hash && held.point == member.point) return slot;
    }
  }

  void insert(const Member& member) {
    u32& slot = slot_for(member);
    if (slot) return;
    members_.push_back(member);
    slot = u32(members_.size());
    if (2 * members_.size() > slots_.size()) index();
  }

  void index() {
    slots_.assign(size_t(4) << bit_length(members_.size() | 255), 0);
    for (size_t i = 0; i < members_.size(); i++) slot_for(members_[i]) = u32(i + 1);
  }

  // Halves the boxes by the end that varies most, in units of their mean side on its axis.
  static Box<D>* split(Box<D>* first, Box<D>* last) {
    Point<D> Box<D>::*chosen = &Box<D>::low;
    int along = 0;
    double widest = 0;
    for (int axis = 0; axis < D; axis++) {
      double sides = 0;
      for (Box<D>* box = first; box != last; box++) sides += box->side(axis);
      for (auto end : {&Box<D>::low, &Box<D>::high}) {
        u64 least = ~u64(0), most = 0;
        for (Box<D>* box = first; box != last; box++) {
          least = std::min(least, (box->*end)[axis]);
          most = std::max(most, (box->*end)[axis]);
        }
        double spread = double(most - least) / sides;
        if (spread > widest) widest = spread, chosen = end, along = axis;
      }
    }
    Box<D>* middle = first + (last - first) / 2;
    std::nth_element(first, middle, last, [&](const Box<D>& a, const Box<D>& b) {
      return (a.*chosen)[along] < (b.*chosen)[along];
    });
    return middle;
  }

  // Inserts those of the points that some box holds, by halving the points.
  void add_covered(Member* start, Member* stop, Box<D>* first, Box<D>* last, int axis) {
    if (start == stop) return;
    Box<D> around = {start->point, start->point};
    for (Member* member = start; member != stop; member++) {
      around.stretch({member->point, member->point});
    }
    Box<D>* meeting = first;
    for (Box<D>* box = first; box != last; box++) {
      if (box->holds(around)) {
        for (; start != stop; start++) insert(*start);
        return;
      }
      if (box->meets(around)) std::swap(*box, *meeting++);
    }
    if (meeting == first) return;
    // A box that meets a single point holds it, so the points differ on some axis.
    while (around.low[axis] == around.high[axis]) axis = (axis + 1) % D;
    Member* middle = start + (stop - start) / 2;
    std::nth_element(start, middle, stop, [axis](const Member& a, const Member& b) {
      return a.point[axis] < b.point[axis];
    });
    add_covered(start, middle, first, meeting, (axis + 1) % D);
    add_covered(middle, stop, first, meeting, (axis + 1) % D);
  }
};

// Rows of points are a label and coordinates; rows of boxes are a label, lows and highs.
inline int sample_boxes(const u64* matrix, int coins, int level, size_t capacity, int dimensions,
                        const u64* points, size_t point_count, const u64* rows, size_t box_count,
                        std::vector<u64>& out) {
  with_dimensions(dimensions, [&](auto constant) {
    constexpr int D = constant + 1;
    BoxSample<D> sample(matrix, coins, level, capacity);
    for (Point<D> point; point_count--; points += D) {
      std::copy_n(points, D, point.begin());
      sample.add_point(point);
    }
    sample.make_room();
    std::vector<Box<D>> boxes(box_count);
    for (Box<D>& box : boxes) {
      std::copy_n(rows, D, box.low.begin());
      std::copy_n(rows + D, D - 1, box.high.begin() + 1);
      box.high[0] = box.low[0];
      box.require_in_order();
      rows += 2 * D - 1;
    }
    sample.add_boxes(boxes.data(), boxes.data() + box_count);
    level = sample.write(out);
  });
  return level;
}

}  // namespace rangef0
