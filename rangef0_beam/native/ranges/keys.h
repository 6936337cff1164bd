// Finds the entry of each row's key.
#pragma once

#include <deque>
#include <string>
#include <string_view>

#include "../common/cells.h"
#include "../common/checks.h"
#include "../common/hashing.h"

namespace rangef0 {

// An Arrow binary array.
struct Keys {
  const int32_t* offsets;
  const char* bytes;
  size_t size;  // Of `bytes`.

  // Its rows from `first` on, once their offsets are checked. Null if it has no offsets.
  Cells cells(size_t first, size_t count) const {
    if (offsets) require_offsets(offsets + first, count + 1, size);
    return {bytes, size, offsets ? reinterpret_cast<const u32*>(offsets + first) : nullptr};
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

  // Finds the entries of `count` rows, and leaves the harder ones to `find_one(key)`.
  template <class FindOne>
  __attribute__((noinline)) void find(Cells own, size_t first, size_t count, Entry** found,
                                      FindOne find_one) {
    own.starts += first * own.stride;
    bool padded = own.text + own.text_size - own.first(count - 1) >= 8;
    for (size_t row = 0; row < count; row++) {
      if (padded && own[row].size() <= 8) row = find_short(own, row, count, found);
      if (row < count) found[row] = find_one(own[row]);
    }
  }

  // `each(ask)` calls `ask(key, value)` for many keys, and this then calls `take(entry, value)` in
  // that order. It runs some keys behind, while their slots are fetched.
  template <class Each, class Make, class Take>
  RANGEF0_INLINE void find_each(Each each, Make make, Take take) {
    constexpr size_t kBehind = 16;
    struct {
      Slot slot;
      std::string_view key, value;
    } waiting[kBehind];
    size_t asked = 0;
    auto answer = [&](size_t number) RANGEF0_FLAT {
      auto& one = waiting[number % kBehind];
      Slot& slot = probe(one.key, one.slot);
      take(slot.entry ? *slot.entry : insert([&] { return make(one.key); }, slot = one.slot),
           one.value);
    };
    each([&](std::string_view key, std::string_view value) RANGEF0_FLAT {
      if (asked >= kBehind) answer(asked);
      auto& one = waiting[asked++ % kBehind] = {slot_for(key), key, value};
      __builtin_prefetch(&slots_[one.slot.hash & (slots_.size() - 1)]);
    });
    for (size_t number = asked - std::min(asked, kBehind); number < asked; number++) answer(number);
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
  __attribute__((noinline)) size_t find_short(const Cells& own, size_t row, size_t count,
                                              Entry** found) const {
    static constexpr u64 kOwn[] = {
        0xFF,         0xFFFF,         0xFFFFFF,         0xFFFFFFFF,
        0xFFFFFFFFFF, 0xFFFFFFFFFFFF, 0xFFFFFFFFFFFFFF, 0xFFFFFFFFFFFFFFFF};
    const Cells keys = own;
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
  Cells cells = keys.cells(0, rows);
  for (size_t first = 0; first < rows; first += 256) {
    groups.find(cells, first, std::min<size_t>(256, rows - first), &owners[first],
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
