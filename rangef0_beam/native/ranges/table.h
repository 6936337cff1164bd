// One sketch for each key, updated from whole columns and bounded in bytes.
#pragma once

#include "columns.h"
#include "keys.h"
#include "stored.h"

namespace rangef0 {

class Table {
 public:
  struct Entry {
    Sketch sketch;
    std::string key;
    size_t nbytes;
  };

  explicit Table(const Plan* plan) : plan_(plan) {}

  size_t size() const { return keys_.entries.size(); }
  size_t nbytes() const { return entry_bytes_ + keys_.slot_bytes(); }
  Entry& entry(size_t index) { return keys_.entries[index]; }

  // Adds rows from `row` on until the table passes `budget`, and returns the next row to add.
  // If the keys have no offsets, every row has the empty key.
  size_t add(Keys keys, const Columns& columns, size_t row, size_t rows, size_t budget) {
    require(row <= rows, "there is no such row");
    if (row == rows) return row;
    Entry* owners[Sieve::kRun];
    if (!keys.offsets) std::fill_n(owners, Sieve::kRun, &keys_.find({}, Make{*this}));
    Sieve sieve;
    do {
      size_t first = row, count = std::min(Sieve::kRun, rows - first);
      row += count;
      if (keys.offsets) keys_.find(keys, first, count, owners, Make{*this});
      columns.sift(
          sieve, *plan_, first, count,
          [&](size_t i) { return owners[i - first]->sketch.sample(0).level; },
          [&](size_t i, int vouched) RANGEF0_FLAT {
            if (columns.add_to(owners[i - first]->sketch, i, vouched)) weigh(*owners[i - first]);
          });
    } while (row < rows && nbytes() <= budget);
    return row;
  }

  // Appends each key and its sketch's payload to the parcel that the key's hash picks.
  void pack(std::vector<std::string>& parcels) {
    require(!parcels.empty(), "there must be a parcel to pack into");
    std::string payload;
    for (Entry& entry : keys_.entries) {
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
      std::string_view key = in.field(), payload = in.field();
      Sketch theirs = load(*plan_, payload.data(), payload.size());
      size_t known = size();
      Entry& entry = keys_.find(key, Make{*this});
      if (size() > known) {
        entry.sketch = std::move(theirs);
      } else {
        entry.sketch.merge(theirs);
      }
      weigh(entry);
    }
  }

 private:
  struct Make {
    Table& table;

    Entry operator()(std::string_view key) const {
      size_t nbytes = sizeof(Entry) + key.size();
      table.entry_bytes_ += nbytes;
      return {Sketch(table.plan_), std::string(key), nbytes};
    }
  };

  void weigh(Entry& entry) {
    size_t now = sizeof(Entry) + entry.key.size() + entry.sketch.nbytes();
    entry_bytes_ += now - std::exchange(entry.nbytes, now);
  }

  const Plan* plan_;
  KeyMap<Entry> keys_;
  size_t entry_bytes_ = 0;
};

}  // namespace rangef0
