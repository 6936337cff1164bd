// Keys and payloads that wait to be merged, in the form of a parcel.
//
// With a sketch for each of a million keys, every row would miss the processor's cache three times.
// Writing it to the end of a pile misses none, and the keys of one pile fit in the cache.
#pragma once

#include "keys.h"
#include "stored.h"

namespace rangef0 {

// The hash that picks a key's parcel. measures/tables.py has the same.
RANGEF0_INLINE u64 shard_hash(std::string_view key) { return xxh64(key.data(), key.size(), 1); }

// Calls `take(key, payload)` for each entry of a parcel.
template <class Take>
RANGEF0_INLINE void each_entry(std::string_view parcel, Take take) {
  for (Reader in(parcel.data(), parcel.size()); in.left();) {
    std::string_view key = in.field();
    take(key, in.field());
  }
}

// A parcel in pages, so that it grows without being copied. A key may be in it many times. Each
// page is padded, so that a word may be loaded from any of its bytes.
class Pile {
 public:
  size_t nbytes() const { return nbytes_; }

  // `write(out)` gives the end of what it wrote, which is whole entries of up to `most` bytes.
  // Gives by how much the pile has grown.
  template <class Write>
  RANGEF0_INLINE size_t append(size_t most, Write write) {
    size_t grown = size_t(limit_ - next_) < most ? extend(std::max(most, kPage)) : 0;
    next_ = write(next_);
    return grown;
  }

  RANGEF0_INLINE void prefetch() const { __builtin_prefetch(next_ + (next_ ? 32 : 0), 1); }

  size_t append(std::string_view entries) {
    return append(entries.size(),
                  [&](char* out) { return std::copy(entries.begin(), entries.end(), out); });
  }

  template <class Take>
  void each_page(Take take) const {
    for (const Page& page : pages_) {
      const char* first = page.bytes.get();
      take(std::string_view(first, &page == &pages_.back() ? next_ - first : page.used));
    }
  }

  size_t size() const {
    size_t total = 0;
    each_page([&](std::string_view page) { total += page.size(); });
    return total;
  }

  // Requires room for its `size`.
  void move_to(char* out) {
    each_page([&](std::string_view page) { out = std::copy(page.begin(), page.end(), out); });
    *this = {};
  }

  // Calls `take(key, first, last)` once for each key, with its payloads in the order they came.
  template <class Take>
  void each_key(Take take) const {
    struct Group {
      std::string_view key;
      size_t next;
    };
    KeyMap<Group> groups;
    std::vector<std::pair<Group*, std::string_view>> found;
    found.reserve(nbytes_ / 20);
    each_page([&](std::string_view page) {
      groups.find_each([&](auto ask) RANGEF0_FLAT { each_entry(page, ask); },
                       [&](std::string_view key) { return Group{key, 0}; },
                       [&](Group& group, std::string_view payload) RANGEF0_FLAT {
                         group.next++;
                         found.emplace_back(&group, payload);
                       });
    });
    size_t total = 0;
    for (Group& group : groups.entries) total += std::exchange(group.next, total);
    std::vector<std::string_view> grouped(total);
    for (auto [group, payload] : found) grouped[group->next++] = payload;
    size_t first = 0, asked = 0;
    for (Group& group : groups.entries) {
      while (asked < std::min(total, group.next + 16)) __builtin_prefetch(grouped[asked++].data());
      take(group.key, &grouped[std::exchange(first, group.next)], grouped.data() + group.next);
    }
  }

 private:
  static constexpr size_t kPage = 1 << 13;

  struct Page {
    std::unique_ptr<char[]> bytes;
    size_t used;
  };

  __attribute__((noinline)) size_t extend(size_t room) {
    if (next_) pages_.back().used = next_ - pages_.back().bytes.get();
    pages_.push_back({std::unique_ptr<char[]>(new char[room + sizeof(u64)]), 0});
    next_ = pages_.back().bytes.get();
    limit_ = next_ + room;
    nbytes_ += room;
    return room;
  }

  char *next_ = nullptr, *limit_ = nullptr;
  std::vector<Page> pages_;
  size_t nbytes_ = 0;
};

}  // namespace rangef0
