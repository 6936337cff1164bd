// One sketch for each key, updated from whole columns and bounded in bytes.
//
// The first keys get sketches at once. Each row of a later key is written to its shard's pile, as a
// sketch of that row alone, and is merged with the key's other rows when its shard is finished.
#pragma once

#include "../common/checksum.h"
#include "contents.h"
#include "levels.h"
#include "pile.h"

namespace rangef0 {

// The keys that have exact answers, as the buffers of Arrow arrays.
struct Readout {
  std::string keys, stored;
  std::vector<Bin> bins;
  std::vector<int64_t> key_ends{0}, stored_ends{0}, bin_ends{0};
};

class Table {
 public:
  virtual ~Table() = default;

  virtual size_t nbytes() const = 0;

  // Adds rows from `row` on until the table passes `budget`, and returns the next row to add.
  // Offsets are checked as they are used, since a table that is often emptied comes back to one
  // array many times.
  size_t add(Keys keys, const Columns& columns, size_t row, size_t rows, size_t budget) {
    require(row <= rows, "there is no such row");
    for (bool room = true; room && row < rows; room = nbytes() <= budget) {
      size_t count = std::min(4 * Sieve::kRun, rows - row);
      add(keys.cells(row, count), columns.from(row), count);
      row += count;
    }
    return row;
  }

  // If the keys have no starts, every row has the empty key.
  virtual void add(const Cells& keys, const Columns& columns, size_t rows) = 0;

  // Merges in a stored sketch for each row. Each must be whole, and start with `head`.
  virtual void add_stored(Keys owners, Keys sketches, size_t rows, std::string_view head) = 0;

  // Whether it should be emptied before it takes more.
  virtual bool is_full(size_t budget) = 0;

  // Empties the table. Each key and payload goes to the parcel that the key's hash picks.
  virtual void pack(std::vector<Pile>& parcels) = 0;
  virtual void unpack(std::string_view parcel) = 0;

  // The rest are for a table without piles of rows.
  virtual bool has_piles() const = 0;

  // Takes out the keys with exact answers. With a `head`, it also gives each sketch's stored form,
  // which starts with that.
  virtual Readout read_out(std::string_view head) = 0;

  // Gives the indexes of the keys that are left.
  virtual std::vector<size_t> left() = 0;
  virtual size_t size() const = 0;
  virtual std::string_view key(size_t index) const = 0;
  virtual std::string payload(size_t index) = 0;
  virtual Sketch* sketch(size_t index) = 0;  // Null unless it is a union's.
};

template <class Content>
class TableOf final : public Table {
 public:
  TableOf(const Plan* plan, Levels* shared)
      : plan_(plan),
        shared_(plan->affine.empty() ? shared : nullptr),
        piled_{Content(plan)},
        scratch_(plan) {}

  size_t nbytes() const override {
    return entry_bytes_ + keys_.slot_bytes() + pile_bytes_ + arrived_.nbytes();
  }

  void add(const Cells& keys, const Columns& columns, size_t rows) override {
    if (arrived_.nbytes()) absorb_arrived();
    Entry* owners[Sieve::kRun];
    u64 hashes[Sieve::kRun];
    if (!keys.starts) std::fill_n(owners, Sieve::kRun, &entry({}));
    for (size_t first = 0; first < rows; first += Sieve::kRun) {
      size_t count = std::min(Sieve::kRun, rows - first);
      if (keys.starts && size() < kResident) {
        keys_.find(keys, first, count, owners, [&](std::string_view key) { return &entry(key); });
      } else if (keys.starts) {
        find_among_many(keys, first, count, owners, hashes);
      }
      for (size_t i = 0; i < count; i++) owners[i]->content.count(columns, first + i);
      // With so many keys, few sketches are in the cache, and the misses should overlap.
      for (int step = 0; size() > 256 && step < 2; step++) {
        int zone = columns.fingerprints ? columns.zone : 0;
        for (size_t i = 0; i < count; i++) owners[i]->content.prefetch(zone, step);
      }
      columns.sift(
          sieve_, *plan_, first, count,
          [&](size_t i) { return owners[i - first]->content.level(); },
          [&](size_t i, int vouched) RANGEF0_FLAT {
            Entry& owner = *owners[i - first];
            if (&owner == &piled_) return pile_up(keys[i], hashes[i - first], columns, i);
            if (owner.content.add(columns, i, vouched)) weigh(owner);
          });
    }
  }

  void add_stored(Keys owners, Keys sketches, size_t rows, std::string_view head) override {
    const Cells keys = owners.cells(0, rows), stored = sketches.cells(0, rows);
    for (size_t row = 0; row < rows; row++) {
      std::string_view key = keys.starts ? keys[row] : "", body = stored[row];
      require(body.size() >= head.size() + 4 && body.substr(0, head.size()) == head,
              "it is unlike");
      body.remove_suffix(4);
      require(crc32(body.data(), body.size()) == load<u32>(body.data() + body.size()),
              "its checksum is wrong");
      Content theirs(plan_);
      theirs.load(body = body.substr(head.size()));
      if (size() < kResident || keys_.known(key, nullptr)) {
        absorb(key, theirs);
        continue;
      }
      piles_.resize(kPiles);
      Pile& pile = piles_[shard_hash(key) % kPiles];
      pile_bytes_ -= pile.nbytes();
      put(pile, key, body);
      pile_bytes_ += pile.nbytes();
    }
  }

  bool is_full(size_t budget) override {
    return nbytes() > budget && !(condense() && nbytes() <= budget / 2);
  }

  void pack(std::vector<Pile>& parcels) override {
    require(!parcels.empty(), "there must be a parcel to pack into");
    auto parcel_of = [&](std::string_view key) -> Pile& {
      return parcels[shard_hash(key) % parcels.size()];
    };
    condense();
    for (size_t shard = 0; shard < piles_.size(); shard++) {
      Pile pile = std::move(piles_[shard]);
      if (parcels.size() == kPiles) {
        parcels[shard] = std::move(pile);
        continue;
      }
      pile.each_page([&](std::string_view page) {
        each_entry(page, [&](auto key, auto payload) { put(parcel_of(key), key, payload); });
      });
    }
    piles_.clear();
    pile_bytes_ = 0;
    merge_each(std::exchange(arrived_, {}), [&](std::string_view key, Content& content) {
      return put(parcel_of(key), key, content), true;
    });
    for (Entry& one : keys_.entries) {
      if (!std::exchange(one.gone, true)) put(parcel_of(one.key), one.key, one.content);
      one.content = Content(plan_);
    }
  }

  // Small payloads wait too, since most of their keys will be read out without a sketch.
  void unpack(std::string_view parcel) override {
    const char *waiting = parcel.data(), *next = waiting;
    each_entry(parcel, [&](std::string_view key, std::string_view payload) RANGEF0_FLAT {
      const char* first = std::exchange(next, payload.data() + payload.size());
      if (payload.size() < kLargePayload) return;
      arrived_.append({waiting, size_t(first - waiting)});
      waiting = next;
      Content theirs(plan_);
      theirs.load(payload);
      absorb(key, theirs);
    });
    arrived_.append({waiting, size_t(next - waiting)});
    if (arrived_.nbytes() > kMostArrived) absorb_arrived();
  }

  bool has_piles() const override { return pile_bytes_; }

  Readout read_out(std::string_view head) override {
    Readout out;
    auto read = [&](std::string_view key, Content& content) {
      if (!content.read(out.bins)) return false;
      out.bin_ends.push_back(out.bins.size());
      out.key_ends.push_back(out.keys.append(key).size());
      if (size_t start = out.stored.size(); !head.empty()) {
        content.dump(out.stored.append(head));
        u32 checksum = crc32(out.stored.data() + start, out.stored.size() - start);
        out.stored_ends.push_back(out.stored.append((const char*)&checksum, 4).size());
      }
      return true;
    };
    merge_each(std::exchange(arrived_, {}), read);
    for (Entry& one : keys_.entries) {
      if (one.gone || (one.gone = read(one.key, one.content))) one.content = Content(plan_);
    }
    return out;
  }

  std::vector<size_t> left() override {
    absorb_arrived();
    std::vector<size_t> indexes;
    for (size_t index = 0; index < size(); index++) {
      if (!keys_.entries[index].gone) indexes.push_back(index);
    }
    return indexes;
  }

  size_t size() const override { return keys_.entries.size(); }
  std::string_view key(size_t index) const override { return keys_.entries[index].key; }

  std::string payload(size_t index) override {
    std::string out;
    std::exchange(keys_.entries[index].content, Content(plan_)).dump(out);
    return out;
  }

  Sketch* sketch(size_t index) override {
    if constexpr (std::is_same_v<Content, Coverage>) return &keys_.entries[index].content.sketch;
    return nullptr;
  }

 private:
  static constexpr size_t kResident = 1 << 14, kPiles = 1024, kHints = 32 * kResident;
  static constexpr size_t kLargePayload = 1 << 14, kMostArrived = 16 << 20;

  struct Entry {
    Content content;
    std::string key;
    size_t nbytes = 0;
    bool gone = false;
  };

  RANGEF0_INLINE Entry& entry(std::string_view key) {
    return keys_.find(key, [&] {
      entry_bytes_ += sizeof(Entry) + key.size();
      return Entry{Content(plan_), std::string(key)};
    });
  }

  // A bit for the hash of each key that has an entry spares most other keys the search.
  __attribute__((noinline)) void find_among_many(const Cells keys, size_t first, size_t count,
                                                 Entry** owners, u64* hashes) {
    hints_.resize(kHints);
    for (; hinted_ < size(); hinted_++) hints_[(shard_hash(key(hinted_)) >> 32) % kHints] = true;
    if (piles_.empty()) piles_.resize(kPiles);
    for (size_t i = 0; i < count; i++) {
      hashes[i] = shard_hash(keys[first + i]);
      __builtin_prefetch(&piles_[hashes[i] % kPiles]);
    }
    for (size_t i = 0; i < count; i++) {
      piles_[hashes[i] % kPiles].prefetch();
      bool hinted = hints_[(hashes[i] >> 32) % kHints];
      owners[i] = hinted ? keys_.known(keys[first + i], &piled_) : &piled_;
    }
  }

  __attribute__((noinline)) void pile_up(std::string_view key, u64 hash, const Columns& columns,
                                         size_t row) {
    size_t most = kLongestVarint + key.size() + 1 + Content::kRowBytes;
    pile_bytes_ += piles_[hash % kPiles].append(most, [&](char* out) RANGEF0_FLAT {
      char* size = put_field(out, key);
      char* end = scratch_.dump_row(columns, row, size + 1);
      *size = char(end - size - 1);
      return end;
    });
  }

  static void put(Pile& parcel, std::string_view key, std::string_view payload) {
    parcel.append(2 * kLongestVarint + key.size() + payload.size(),
                  [&](char* out) { return put_field(put_field(out, key), payload); });
  }

  void put(Pile& parcel, std::string_view key, Content& content) {
    dumped_.clear();
    content.dump(dumped_);
    put(parcel, key, dumped_);
  }

  // Merges each key's payloads. The result goes to the key's entry, if it has one or if
  // `take(key, content)` declines it.
  template <class Take>
  void merge_each(const Pile& pile, Take take) {
    pile.each_key([&](std::string_view key, auto first, auto last) {
      scratch_.clear();
      for (auto next = first; next != last; next++) scratch_.merge(*next, next == first);
      if ((size() && keys_.known(key, nullptr)) || !take(key, scratch_)) absorb(key, scratch_);
    });
  }

  void absorb_arrived() {
    merge_each(std::exchange(arrived_, {}), [](auto, auto&) { return false; });
  }

  // It may leave `theirs` empty.
  void absorb(std::string_view key, Content& theirs) {
    size_t known = size();
    Entry& own = entry(key);
    // The scratch sketch keeps its memory, which is often far more than it holds.
    bool adopted = size() > known && (&theirs != &scratch_ || theirs.level());
    adopted ? std::swap(own.content, theirs) : own.content.merge(theirs);
    weigh(own);
  }

  // Merges the rows in the piles, if that leaves a third of their bytes or less. Each pile is a
  // fair sample of the keys, so the first few show whether it will.
  bool condense() {
    size_t before = 0, after = 0;
    for (Pile& pile : piles_) {
      Pile merged;
      // A key that has come to sample is worth an entry, where the sieve drops most of its rows.
      merge_each(pile, [&](std::string_view key, Content& content) {
        return !content.level() && (put(merged, key, content), true);
      });
      before += pile.size();
      after += merged.size();
      pile_bytes_ += merged.nbytes() - pile.nbytes();
      pile = std::move(merged);
      if (&pile == &piles_[15] && 3 * after > before) return false;
    }
    return before;
  }

  // A sketch's size changes whenever its level may have, so this is also when levels are shared.
  void weigh(Entry& one) {
    size_t now = one.content.nbytes();
    entry_bytes_ += now - std::exchange(one.nbytes, now);
    if (shared_ && now > plan_->capacity) share(one);
  }

  __attribute__((noinline)) void share(Entry& one) {
    int level = shared_->reach(one.key, one.content.level());
    if (level > one.content.level()) one.content.raise(level);
  }

  const Plan* plan_;
  Levels* shared_;
  KeyMap<Entry> keys_;
  std::vector<bool> hints_;
  size_t hinted_ = 0;
  Entry piled_;  // Stands for each key without an entry. At level 0, all its rows pass the sieve.
  std::vector<Pile> piles_;
  Pile arrived_;
  Sieve sieve_;
  Content scratch_;
  std::string dumped_;
  size_t entry_bytes_ = 0, pile_bytes_ = 0;
};

inline Table* new_table(const Plan* plan, bool depths, Levels* shared) {
  require(!depths || plan->affine.empty(), "a table of depths needs the stratified sampler");
  if (depths) return new TableOf<Depth>(plan, shared);
  return new TableOf<Coverage>(plan, shared);
}

}  // namespace rangef0
