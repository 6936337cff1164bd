// The bits of a compact sketch. sketches/ranges/matrix.py is its specification.
#pragma once

#include "plan.h"
#include "sample.h"
#include "varint.h"

namespace rangef0 {

class Matrix {
 public:
  static constexpr int kSigns = 2, kHeights = 129;

  explicit Matrix(const Plan* plan) : plan_(plan), words_((plan->buckets + 63) / 64) {}

  int floor() const { return floor_; }
  size_t nbytes() const { return sizeof *this + 8 * (bits_[0].capacity() + bits_[1].capacity()); }
  size_t rows(int sign) const { return bits_[sign].size() / words_; }

  size_t count(int sign, size_t row) const {
    return at_full_width([&](auto) RANGEF0_FLAT {
      size_t total = 0;
      for (size_t i = 0; i < words_; i++)
        total += __builtin_popcountll(bits_[sign][row * words_ + i]);
      return total;
    });
  }

  // Requires a settled sample, whose ranges are disjoint.
  void add(const Sample& sample) {
    raise(lowest_level_to_list(sample, std::max(floor_, sample.level)));
    for (int zone = 0; zone < kZones; zone++) {
      sample.visit(zone, [&](auto& list) { add(zone, list, sample.level); });
    }
    trim();
  }

  void merge(const Matrix& other) {
    raise(other.floor_);
    for (int sign = 0; sign < kSigns; sign++) {
      size_t skipped = std::min<size_t>(floor_ - other.floor_, other.rows(sign));
      size_t total = (other.rows(sign) - skipped) * other.words_;
      if (!total) continue;
      const u64* theirs = &other.bits_[sign][skipped * other.words_];
      row(sign, other.rows(sign) - skipped - 1);
      if (u64* ours = bits_[sign].data(); other.plan_->buckets == plan_->buckets) {
        for (size_t i = 0; i < total; i++) ours[i] |= theirs[i];
        continue;
      }
      for (size_t at = 0; at < total; at += other.words_) {
        each_bit(theirs + at, other.plan_->buckets, 0,
                 [&](size_t bucket) { set(sign, at / other.words_, bucket % plan_->buckets); });
      }
    }
  }

  void raise(int level) {
    if (level <= floor_) return;
    for (std::vector<u64>& bits : bits_) {
      bits.erase(bits.begin(), bits.begin() + std::min(bits.size(), (level - floor_) * words_));
    }
    floor_ = level;
  }

  // Drops the rows that have filled up.
  void trim() {
    size_t dropped = 0;
    for (int sign = 0; sign < kSigns; sign++) {
      size_t row = rows(sign);
      for (size_t total = 0; row && (total += count(sign, row - 1)) <= plan_->most_bits;) row--;
      dropped = std::max(dropped, row);
    }
    raise(floor_ + int(dropped));
  }

  // Requires a trimmed matrix.
  void dump(std::string& out) const {
    put_varint(out, floor_);
    BitWriter code;
    for (int sign = 0; sign < kSigns; sign++) {
      put_varint(out, rows(sign));
      for (size_t row = 0; row < rows(sign); row++) {
        size_t set = count(sign, row), next = 0;
        put_varint(out, set);
        const u64* bits = &bits_[sign][row * words_];
        auto [rare, flip, width] = coding_of(set);
        if (rare && !width) {
          each_chunk([&](size_t at, int size) { code.put(u32(bits[at / 64] >> at % 64), size); });
          continue;
        }
        each_bit(bits, plan_->buckets, flip, [&, width = width](size_t bucket) {
          code.put_rice(bucket - std::exchange(next, bucket + 1), width);
        });
      }
    }
    code.append_to(out);
  }

  void load(Reader& in) {
    u128 floor = in.varint();
    require(floor < kHeights, "the floor is too high");
    floor_ = int(floor);
    std::vector<size_t> counts[kSigns];
    for (std::vector<size_t>& own : counts) {
      u128 rows = in.varint(), total = 0;
      require(rows <= kHeights - floor, "it has too many rows");
      for (; rows; rows--) {
        u128 set = in.varint();
        require(set <= plan_->buckets && (set || rows > 1), "a row's count is out of bounds");
        require((total += set) <= plan_->most_bits, "it has too many bits");
        own.push_back(size_t(set));
      }
    }
    BitReader code(in);
    for (int sign = 0; sign < kSigns; sign++) {
      bits_[sign].resize(counts[sign].size() * words_);
      for (size_t row = 0; row < counts[sign].size(); row++) {
        load_row(code, &bits_[sign][row * words_], counts[sign][row]);
        require(count(sign, row) == counts[sign][row], "a row does not fit its count");
      }
    }
    code.finish();
  }

 private:
  // A row is stored as the gaps between its rarer bits, in a Rice code of this width; or as it is,
  // if the width is 0.
  struct Coding {
    size_t rare;
    u64 flip;  // All ones if the clear bits are the rarer.
    int width;
  };

  Coding coding_of(size_t set) const {
    size_t buckets = plan_->buckets, rare = std::min(set, buckets - set);
    return {rare, -u64(rare < set),
            rare ? bit_length(77 * (2 * buckets - rare) / (320 * rare)) : 0};
  }

  void load_row(BitReader& shared, u64* bits, size_t set) const {
    BitReader code = shared;  // A copy stays in registers.
    const auto [rare, flip, width] = coding_of(set);
    const size_t buckets = plan_->buckets;
    if (rare && !width) {
      each_chunk([&](size_t at, int size) { bits[at / 64] |= code.take(size) << at % 64; });
    } else {
      for (size_t left = rare, bucket = -1; left--;) {
        require((bucket += code.take_rice(width) + 1) < buckets, "a bit lies outside its row");
        bits[bucket / 64] |= u64(1) << bucket % 64;
      }
      for (size_t i = 0; flip && i < words_; i++) bits[i] ^= used_bits(buckets, i);
    }
    shared = code;
  }

  template <class Take>
  void each_chunk(Take take) const {
    for (size_t at = 0; at < plan_->buckets; at += 32) {
      take(at, int(std::min<size_t>(32, plan_->buckets - at)));
    }
  }

  static u64 used_bits(size_t buckets, size_t word) {
    return word < buckets / 64 ? ~u64(0) : (u64(1) << buckets % 64) - 1;
  }

  template <class Take>
  static void each_bit(const u64* bits, size_t buckets, u64 flip, Take take) {
    for (size_t i = 0; 64 * i < buckets; i++) {
      for (u64 word = (bits[i] ^ flip) & used_bits(buckets, i); word; word &= word - 1) {
        take(64 * i + __builtin_ctzll(word));
      }
    }
  }

  RANGEF0_INLINE u64* row(int sign, size_t index) {
    if (index * words_ >= bits_[sign].size()) bits_[sign].resize((index + 1) * words_);
    return &bits_[sign][index * words_];
  }

  RANGEF0_INLINE void set(int sign, size_t index, size_t bucket) {
    row(sign, index)[bucket / 64] |= u64(1) << bucket % 64;
  }

  int lowest_level_to_list(const Sample& sample, int level) const {
    auto fits = [&](int at) {
      u128 cells[kSigns] = {}, most = 13 * plan_->buckets;
      for (int zone = 0; zone < kZones; zone++) {
        sample.visit(zone, [&](auto& list) {
          if (at >= int(8 * sizeof list.begin()->low)) return;
          for (auto& range : list)
            cells[zone / 2] += std::min<u128>((range.high - range.low) >> at, most + 1);
        });
      }
      return std::max(cells[0], cells[1]) <= most;
    };
    if (fits(level)) return level;
    int fitting = 128;
    while (fitting - level > 1)
      (fits((level + fitting) / 2) ? fitting : level) = (level + fitting) / 2;
    return fitting;
  }

  // Each range is known to hold a point at the level `vouched`.
  template <class Word>
  void add(int zone, const RangeList<Word>& list, int vouched) {
    const Stratified& sampler = plan_->stratified;
    // The buckets are 9 times a power of two, so that no remainder needs a division.
    const int shift = __builtin_ctzll(plan_->buckets), floor = floor_;
    for (const RangeOf<Word>& range : list) {
      u128 cell = floor < 128 ? u128(range.low) >> floor : 0,
           cells = u128(range.high - range.low) + 1;
      if (floor && (floor != vouched || cells != 1)) {
        Stratified::Cells sampled = sampler.cells(zone, range, floor);
        cell = sampled.first, cells = sampled.count;
      }
      for (; cells; cells--, cell++) {
        int height = sampler.height(zone, cell, floor);
        u64 hash =
            sampler.bucket_hash(zone, height - floor < 128 ? cell >> (height - floor) : 0, height);
        set(zone / 2, height - floor,
            (hash >> shift) % 9 << shift | (hash & ((u64(1) << shift) - 1)));
      }
    }
  }

  const Plan* plan_;
  size_t words_;  // Of each row.
  int floor_ = 0;
  std::vector<u64> bits_[kSigns];  // The rows from the floor up: of gains, and of refunds.
};

}  // namespace rangef0
