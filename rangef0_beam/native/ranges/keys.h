// Finds the entry of each row's key.
#pragma once

#include <deque>
#include <string>
#include <string_view>

#include "../common/checks.h"
#include "../common/hashing.h"

namespace rangef0 {

// An Arrow binary array.
struct Keys {
  const int32_t* offsets;
  const char* bytes;
  size_t size;  // Of `bytes`.

  std::string_view operator[](size_t row) const {
    return {bytes + offsets[row], u32(offsets[row + 1] - offsets[row])};
  }
};

// Entries stay where they are, in the order in which their keys came. Each has a `key`.
template <class Entry>
class KeyMap {
 public:
  std::deque<Entry> entries;

  size_t slot_bytes() const { return slots_.size() * sizeof(Slot); }

  // `make()` gives the entry for a new key.
  template <class Make>
  RANGEF0_INLINE Entry& find(std::string_view key, Make make) {
    Slot wanted = slot_for(key), &slot = probe(key, wanted);
    return slot.entry ? *slot.entry : insert(make, slot = wanted);
  }

  RANGEF0_INLINE Entry* known(std::string_view key, Entry* otherwise) {
    Entry* entry = probe(key, slot_for(key)).entry;
    return entry ? entry : otherwise;
  }

  // Finds the entries of `count` rows, and leaves the harder ones to `find_one(key)`. Their offsets
  // are checked here, since a table that is often emptied comes back to one array many times.
  template <class FindOne>
  __attribute__((noinline)) void find(const Keys keys, size_t first, size_t count, Entry** found,
                                      FindOne find_one) {
    const Keys own{keys.offsets + first, keys.bytes, keys.size};
    require_offsets(own.offsets, count + 1, own.size);
    bool padded = own.size - own.offsets[count] >= 8;
    for (size_t row = 0; row < count; row++) {
      if (padded && own[row].size() <= 8) row = find_short(own, row, count, found);
      if (row < count) found[row] = find_one(own[row]);
    }
  }

 private:
  // Keys of up to 16 bytes are told apart by `head`, `tail` and `size`, with no visit to the entry.
  struct alignas(32) Slot {
    Entry* entry;
    u64 head, tail;
    u32 size, hash;
  };

  static RANGEF0_INLINE Slot slot_for(std::string_view key) {
    u64 head = head_of(key);
    u32 size = u32(key.size());
    u64 tail = size > 8 ? load<u64>(key.data() + size - 8) : 0;
    u32 hash = size > 16 ? u32(xxh64(key.data(), size, 0)) : short_hash(head ^ mix(tail));
    return {nullptr, head, tail, size, hash};
  }

  // The key's slot, or the empty one that it would take.
  RANGEF0_INLINE Slot& probe(std::string_view key, const Slot& wanted) {
    for (size_t mask = slots_.size() - 1, at = wanted.hash & mask;; at = (at + 1) & mask) {
      Slot& slot = slots_[at];
      bool alike = (slot.hash == wanted.hash) & (slot.size == wanted.size) &
                   (slot.head == wanted.head) & (slot.tail == wanted.tail);
      if (!slot.entry || (alike && (slot.size <= 16 || slot.entry->key == key))) return slot;
    }
  }

  // The first 8 bytes, or as many as there are.
  static RANGEF0_INLINE u64 head_of(std::string_view key) {
    size_t size = key.size();
    if (size >= 8) return load<u64>(key.data());
    if (size >= 4) return load<u32>(key.data()) | u64(load<u32>(&key[size - 4])) << 8 * (size - 4);
    u64 head = 0;
    while (size--) head = head << 8 | uint8_t(key[size]);
    return head;
  }

  static RANGEF0_INLINE u32 short_hash(u64 head) {
    u128 product = u128(head) * kGolden;
    return u32(upper(product) ^ u64(product) >> 32);
  }

  // Goes on while keys are short and lie in their first slots, as most do, and gives the row at
  // which it stopped. It reads 8 bytes of each, so as not to branch on its length.
  __attribute__((noinline)) size_t find_short(const Keys& own, size_t row, size_t count,
                                              Entry** found) const {
    static constexpr u64 kOwn[] = {
        0xFF,         0xFFFF,         0xFFFFFF,         0xFFFFFFFF,
        0xFFFFFFFFFF, 0xFFFFFFFFFFFF, 0xFFFFFFFFFFFFFF, 0xFFFFFFFFFFFFFFFF};
    const Keys keys = own;
    const Slot* slots = slots_.data();
    for (u32 mask = u32(slots_.size() - 1); row < count; row++) {
      std::string_view key = keys[row];
      if (key.size() - 1 >= 8) break;
      u64 head = load<u64>(key.data()) & kOwn[key.size() - 1];
      const Slot& slot = slots[short_hash(head) & mask];
      if (slot.head != head || slot.size != key.size()) break;
      found[row] = slot.entry;
    }
    return row;
  }

  template <class Make>
  __attribute__((noinline)) Entry& insert(Make make, Slot& slot) {
    Entry& entry = *(slot.entry = &entries.emplace_back(make()));
    // A small table is kept sparse, since each collision is a mispredicted branch on every row.
    if (entries.size() * (slots_.size() < 4096 ? 16 : 2) > slots_.size()) grow();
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
    slots_.swap(grown);
  }

  std::vector<Slot> slots_ = std::vector<Slot>(16);
};

// Lists the rows key by key in `order`, and gives each key with the end of its rows there.
inline std::vector<std::pair<std::string, size_t>> group_rows(Keys keys, size_t rows,
                                                              ptrdiff_t* order) {
  struct Group {
    std::string_view key;
    size_t next;
  };
  KeyMap<Group> groups;
  std::vector<Group*> owners(rows);
  for (size_t first = 0; first < rows; first += 256) {
    groups.find(keys, first, std::min<size_t>(256, rows - first), &owners[first],
                [&](auto key) { return &groups.find(key, [&] { return Group{key, 0}; }); });
  }
  for (Group* owner : owners) owner->next++;
  std::vector<std::pair<std::string, size_t>> ends;
  size_t total = 0;
  for (Group& group : groups.entries) {
    total += std::exchange(group.next, total);
    ends.emplace_back(group.key, total);
  }
  for (size_t row = 0; row < rows; row++) order[owners[row]->next++] = row;
  return ends;
}

}  // namespace rangef0
