// IP addresses, networks and `a-b` ranges. `parse` in columns/addresses.py is the specification,
// and takes what is declined here: masks such as /255.0.0.0, scopes such as %eth0, and every fault.
#pragma once

#include "cursor.h"
#include "limbs.h"

namespace rangef0 {

struct Address {
  u128 number = 0;
  int bits = 0;

  // IPv4 lies just below zero.
  Limbs position() const { return Limbs::of(number - (u128(bits == 32) << 32), bits == 32); }

  bool take(Cursor& text) {
    start_ = text.at;
    bool dotted = (text.peek(1) == '.') | (text.peek(2) == '.') | (text.peek(3) == '.');
    bits = dotted && text.peek() != ':' ? 32 : 128;
    return bits == 32 ? take_octets(text) : take_groups(text);
  }

 private:
  // The next four bytes, with zeros past the end.
  u32 four_bytes(const Cursor& text) const {
    u32 word = 0;
    if (text.end - start_ < 4) {
      for (int i = 0; i < 4; i++) word |= u32(uint8_t(text.peek(i))) << 8 * i;
      return word;
    }
    ptrdiff_t lacking = std::max<ptrdiff_t>(4 - (text.end - text.at), 0);
    memcpy(&word, text.at - lacking, 4);
    return u64(word) >> 8 * lacking;
  }

  // Takes up to four digits, and returns how many. No branch hangs on that, as it varies by row.
  template <u32 Base>
  int take_digits(Cursor& text, u32& value) const {
    constexpr u32 kEach = 0x01010101, kSigns = 0x80 * kEach;
    auto within = [](u32 bytes, u32 least, u32 most) {
      return (bytes + (128 - least) * kEach) & ~(bytes + (127 - most) * kEach);
    };
    u32 word = four_bytes(text), ascii = word & ~kSigns, fitting = within(ascii, '0', '9');
    if (Base == 16) fitting |= within(ascii | 32 * kEach, 'a', 'f');
    int count = __builtin_ctzll(((~fitting | word) & kSigns) | u64(1) << 32) / 8;
    u32 digits = u64((word & 15 * kEach) + 9 * (word >> 6 & kEach)) << 8 * (4 - count);
    u32 pairs = digits * Base + (digits >> 8);
    value = (pairs & 255) * Base * Base + (pairs >> 16 & 255);
    text.at += count;
    return count;
  }

  bool take_octets(Cursor& text) {
    for (int i = 0; i < 4; i++) {
      if (i && !text.skip('.')) return false;
      bool zero_first = text.peek() == '0';
      u32 octet;
      int count = take_digits<10>(text, octet);
      if (!count | (octet > 255) | (zero_first & (count > 1))) return false;
      number = number << 8 | octet;
    }
    return true;
  }

  bool take_groups(Cursor& text) {
    u128 head = 0;  // The groups before ::, if there is one.
    int groups = 0, gap = text.skip_word("::") ? 0 : -1;
    while (groups < 8) {
      Cursor before = text;
      u32 group;
      if (!take_digits<16>(text, group)) {
        if (gap == groups) break;
        return false;
      }
      if (text.peek() == '.') {
        if (!take_octets(text = before)) return false;
        groups += 2;
        break;
      }
      number = number << 16 | group;
      if (++groups == 8 || !text.skip(':')) break;
      if (text.skip(':')) {
        if (gap >= 0) return false;
        gap = groups;
        head = std::exchange(number, 0) << (128 - 16 * groups);
      }
    }
    number |= head;
    return gap < 0 ? groups == 8 : groups < 8;
  }

  const char* start_ = nullptr;
};

// Gives the first and the last position that a cell names.
__attribute__((flatten)) inline bool read_addresses(Cursor text, Limbs& first, Limbs& last) {
  text.trim();
  Address low, high;
  if (!low.take(text)) return false;
  if (text.done()) {
    high = low;
  } else if (text.skip('/')) {
    int prefix;
    if (!text.digits(3, prefix) || prefix > low.bits) return false;
    u128 hosts = prefix == low.bits ? 0 : ~u128(0) >> (128 - low.bits + prefix);
    high = low;
    high.number |= hosts;
    low.number &= ~hosts;
  } else {
    text.skip_spaces();
    if (!text.skip('-')) return false;
    text.skip_spaces();
    if (!high.take(text) || high.bits != low.bits || high.number < low.number) return false;
  }
  if (!text.done()) return false;
  first = low.position(), last = high.position();
  return true;
}

// What a line of a list names, without any comment. `_LINE` in io/formats/cidr.py is the
// specification. It is empty if the line is declined.
__attribute__((flatten)) inline std::string_view listed_address(Cursor line) {
  auto blanks = [&] { line.take_while([](char c) { return c == ' ' || c == '\t'; }); };
  auto in_word = [](char c) { return (uint8_t(c - '.') <= 'z' - '.') & (c != ';'); };
  auto word = [&] { return line.take_while(in_word).size(); };
  blanks();
  const char* first = line.at;
  if (line.peek() == '/' || !word()) return {};
  const char* end = line.at;
  blanks();
  if (line.skip('-')) {
    blanks();
    if (!word()) return {};
    end = line.at;
    blanks();
  }
  bool fits = line.done() || line.peek() == '#';
  if (!fits && line.at != end) {
    fits = line.skip_word("//");
    if (!fits && line.skip(';')) {
      blanks();
      fits = line.done() || Cursor::is_letter(line.peek());
    }
  }
  return fits ? std::string_view(first, end - first) : std::string_view();
}

}  // namespace rangef0
