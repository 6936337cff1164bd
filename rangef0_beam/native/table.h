// One sketch for each key, updated from whole columns and bounded in bytes.
#pragma once

#include <deque>
#include <string_view>

#include "columns.h"
#include "stored.h"

namespace rangef0 {

class Table {
 public:
  struct Entry {
    Sketch sketch;
    std::string key;
    size_t nbytes;
  };

  explicit Table(const Plan* plan) : plan_(plan), slots_(64) {}

  size_t size() const { return entries_.size(); }
  size_t nbytes() const { return nbytes_; }
  Entry& entry(size_t index) { return entries_[index]; }

  // Adds rows from `row` on until the table passes `budget`, and returns the next row to add.
  // Keys are an Arrow binary array; without one, every row has the empty key.
  size_t add(const int32_t* offsets, const char* keys, const Columns& columns, size_t row,
             size_t rows, size_t budget) {
    Entry *only = offsets ? nullptr : &find({}), *owners[Sieve::kRun];
    Sieve sieve;
    do {
      size_t first = row, count = std::min(Sieve::kRun, rows - first);
      for (size_t slot = 0; slot < count; slot++, row++) {
        owners[slot] =
            only ? only : &find({keys + offsets[row], u32(offsets[row + 1] - offsets[row])});
      }
      columns.sift(
          sieve, *plan_, first, count,
          [&](size_t i) { return owners[i - first]->sketch.sample(0).level; },
          [&](size_t i, int vouched) RANGEF0_FLAT {
            if (columns.add_to(owners[i - first]->sketch, i, vouched)) weigh(*owners[i - first]);
          });
    } while (row < rows && nbytes_ <= budget);
    return row;
  }

  // Appends each key and its sketch's payload to the parcel that the key's hash picks.
  void pack(std::vector<std::string>& parcels) {
    std::string payload;
    for (Entry& entry : entries_) {
      entry.sketch.settle();
      payload.clear();
      dump(entry.sketch, payload);
      entry.sketch = Sketch(plan_);
      std::string& parcel = parcels[xxh64(entry.key.data(), entry.key.size(), 1) % parcels.size()];
      for (const std::string* field : {&entry.key, &payload}) {
        put_varint(parcel, field->size());
        parcel += *field;
      }
    }
  }

  void unpack(const char* parcel, size_t length) {
    for (Reader in(parcel, length); in.left();) {
      size_t key_size = size_t(in.varint()), known = size();
      Entry& entry = find({in.take(key_size), key_size});
      size_t payload_size = size_t(in.varint());
      Sketch theirs = load(*plan_, in.take(payload_size), payload_size);
      if (size() > known) {
        entry.sketch = std::move(theirs);
      } else {
        entry.sketch.merge(theirs);
      }
      weigh(entry);
    }
  }

 private:
  // Keys of up to 8 bytes are told apart by `head` and `size`, with no visit to the entry.
  struct alignas(32) Slot {
    Entry* entry;
    u64 head;
    u32 size, hash;
  };

  static RANGEF0_INLINE u64 head_of(std::string_view key) {
    const char* bytes = key.data();
    size_t size = key.size();
    if (size >= 8) return load<u64>(bytes);
    if (size >= 4) return u64(load<u32>(bytes)) << 32 | load<u32>(bytes + size - 4);
    if (!size) return 0;
    return uint8_t(bytes[0]) << 16 | uint8_t(bytes[size / 2]) << 8 | uint8_t(bytes[size - 1]);
  }

  RANGEF0_INLINE Entry& find(std::string_view key) {
    u64 head = head_of(key);
    u32 size = u32(key.size());
    u128 product = u128(head + size) * kGolden;
    u32 hash = u32(size > 8 ? xxh64(key.data(), size, 0) : upper(product) ^ u64(product) >> 32);
    size_t mask = slots_.size() - 1, at = hash & mask;
    for (; slots_[at].entry; at = (at + 1) & mask) {
      const Slot& slot = slots_[at];
      if (slot.hash == hash && slot.head == head && slot.size == size &&
          (size <= 8 || slot.entry->key == key)) {
        return *slot.entry;
      }
    }
    return insert(key, slots_[at] = {nullptr, head, size, hash});
  }

  __attribute__((noinline)) Entry& insert(std::string_view key, Slot& slot) {
    Entry& entry = entries_.emplace_back(Entry{Sketch(plan_), std::string(key), 0});
    slot.entry = &entry;
    weigh(entry);
    // A small table is kept sparse, since each collision is a mispredicted branch on every row.
    if (entries_.size() * (slots_.size() < 4096 ? 16 : 2) > slots_.size()) grow();
    return entry;
  }

  void grow() {
    std::vector<Slot> grown(2 * slots_.size());
    for (const Slot& slot : slots_) {
      if (!slot.entry) continue;
      size_t at = slot.hash & (grown.size() - 1);
      while (grown[at].entry) at = (at + 1) & (grown.size() - 1);
      grown[at] = slot;
    }
    nbytes_ += slots_.size() * sizeof(Slot);
    slots_.swap(grown);
  }

  void weigh(Entry& entry) {
    size_t now = sizeof(Entry) + entry.key.size() + entry.sketch.nbytes();
    nbytes_ += now - std::exchange(entry.nbytes, now);
  }

  const Plan* plan_;
  std::deque<Entry> entries_;
  std::vector<Slot> slots_;
  size_t nbytes_ = 0;
};

}  // namespace rangef0
