// Finds the entry of each row's key.
#pragma once

#include <deque>
#include <string>
#include <string_view>

#include "hashing.h"

namespace rangef0 {

// An Arrow binary array.
struct Keys {
  const int32_t* offsets;
  const char* bytes;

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

  // `make(key)` gives the entry for a new key.
  template <class Make>
  RANGEF0_INLINE Entry& find(std::string_view key, Make make) {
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
    return insert(key, make, slots_[at] = {nullptr, head, size, hash});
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

  template <class Make>
  __attribute__((noinline)) Entry& insert(std::string_view key, Make make, Slot& slot) {
    Entry& entry = *(slot.entry = &entries.emplace_back(make(key)));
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
  for (size_t row = 0; row < rows; row++) {
    owners[row] = &groups.find(keys[row], [](std::string_view key) { return Group{key, 0}; });
    owners[row]->next++;
  }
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
