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

// A parcel in pages, so that it grows without being copied. A key may be in it many times.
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
    static thread_local std::vector<std::pair<Group*, std::string_view>> found_of_thread;
    static thread_local std::vector<std::string_view> grouped_of_thread;
    auto& found = found_of_thread;
    auto& grouped = grouped_of_thread;
    KeyMap<Group> groups;
    found.clear();
    each_page([&](std::string_view page) {
      each_entry(page, [&](std::string_view key, std::string_view payload) RANGEF0_FLAT {
        Group& group = groups.find(key, [&] { return Group{key, 0}; });
        group.next++;
        found.emplace_back(&group, payload);
      });
    });
    size_t total = 0;
    for (Group& group : groups.entries) total += std::exchange(group.next, total);
    if (grouped.size() < total) grouped.resize(total);
    for (auto [group, payload] : found) grouped[group->next++] = payload;
    const std::string_view* first = grouped.data();
    for (Group& group : groups.entries) {
      take(group.key, first, grouped.data() + group.next);
      first = grouped.data() + group.next;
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
    pages_.push_back({std::unique_ptr<char[]>(new char[room]), 0});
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
