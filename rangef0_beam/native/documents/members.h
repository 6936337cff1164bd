// Finds where the members of a JSON array or object end, 64 bytes at a time. It follows only
// quotes and brackets: whoever reads the members checks their syntax.
#pragma once

#include <vector>

#include "../text/search.h"

namespace rangef0 {

// The bytes that follow a backslash which is not itself escaped. `carry` passes between words.
inline u64 escaped_bytes(u64 backslashes, u64& carry) {
  u64 escaped = carry;
  carry = 0;
  for (backslashes &= ~escaped; backslashes; backslashes &= backslashes - 1) {
    u64 first = backslashes & -backslashes;
    escaped |= first << 1;
    carry = first >> 63;
    backslashes &= ~(first << 1);
  }
  return escaped;
}

// `text` starts where a member does. Lists the place after each comma between members or, if they
// stand `loose` with no commas, after each member's last bracket. Returns where it stopped: at the
// bracket that closes them all, at one that opens more than `deepest` levels, or at the end.
inline size_t member_ends(const char* text, size_t size, bool loose, int deepest,
                          std::vector<int32_t>& ends) {
  return at_full_width([&](auto vectors) RANGEF0_FLAT {
    u64 carry = 0, in_string = 0;
    int depth = 0;
    char last[64] = {};
    for (size_t at = 0; at < size; at += 64) {
      const char* bytes = text + at;
      if (size - at < 64) bytes = static_cast<char*>(std::memcpy(last, bytes, size - at));
      u64 escaped = escaped_bytes(find(vectors, bytes, '\\'), carry);
      u64 quoted = find(vectors, bytes, '"') & ~escaped;
      for (int shift = 1; shift < 64; shift *= 2) quoted ^= quoted << shift;
      quoted ^= in_string;
      in_string = -(quoted >> 63);
      u64 bare = ~(quoted | escaped);
      u64 opens = (find(vectors, bytes, '[') | find(vectors, bytes, '{')) & bare;
      u64 closes = (find(vectors, bytes, ']') | find(vectors, bytes, '}')) & bare;
      u64 commas = loose ? 0 : find(vectors, bytes, ',') & bare;
      for (u64 ahead = ~u64(0), marks; (marks = (opens | closes | (depth ? 0 : commas)) & ahead);) {
        int bit = __builtin_ctzll(marks);
        ahead = ~u64(1) << bit;
        depth += int(opens >> bit & 1) - int(closes >> bit & 1);
        if (depth < 0 || depth > deepest) return at + bit;
        if (loose ? !depth : commas >> bit & 1) ends.push_back(int32_t(at + bit + 1));
      }
    }
    return size;
  });
}

}  // namespace rangef0
