// A line of an S3 or load balancer log. io/formats/logs/aws.py says what the kinds of field are.
#pragma once

#include "lines.h"

namespace rangef0::logs {

class AwsRow {
 public:
  AwsRow(std::string kinds, size_t least, size_t spare, const std::vector<size_t>& wanted)
      : kinds_(kinds), least_(least), spare_(spare), wanted_(wanted), fields_(kinds.size()) {
    require(!kinds.empty() && kinds[0] != 'q', "a line starts with a field without quotes");
    require(kinds.find_first_not_of("abnqvw") == kinds.npos, "there is no such kind of field");
    for (size_t index : wanted) require(index < kinds.size(), "there is no such field");
  }

  size_t count() const { return wanted_.size(); }

  bool read(const char* at, const char* end, Cell* cells) {
    while (end != at && end[-1] == ' ') end--;
    end_ = end;
    if (!(at = word(0, at)) || !run(1, at)) return false;
    while (at_ != end && next_ < kinds_.size()) {
      if (!quoted()) return false;
    }
    if (size_t(std::count(at_, end, ' ')) > spare_) return false;
    for (size_t i = 0; i < wanted_.size(); i++) {
      if (wanted_[i] < next_) cells[i].set(fields_[wanted_[i]]);
    }
    return true;
  }

 private:
  // Reads the fields up to the next quoted one, and moves on to that if they all fit.
  bool run(size_t index, const char* at) {
    for (; at != end_; index++) {
      if (*at != ' ') return false;
      if (index == kinds_.size()) break;
      if (kinds_[index] == 'q') {  // The line ends in no space, so a byte follows this one.
        if (at[1] == '"' || (at[1] == '-' && (at + 2 == end_ || at[2] == ' '))) break;
        return false;
      }
      if (!(at = word(index, at + 1))) return false;
    }
    if (at == end_ && index < least_) return false;
    next_ = index, at_ = at;
    return true;
  }

  // It ends at the first quote after which the following fields fit.
  bool quoted() {
    const size_t index = next_;
    const char* open = at_ + 1;
    if (*open == '-') {
      fields_[index] = "-";
      return run(index + 1, open + 1);
    }
    bool bare = false;
    for (const char* at = open; (at = first_of(at + 1, end_, '"')) != end_; bare = true) {
      if (run(index + 1, at + 1)) {
        fields_[index] = between(open + 1, at);
        return !(bare && holds_clock(fields_[index]));
      }
    }
    return false;
  }

  // Gives the end of the field, or null if it is not of its kind.
  const char* word(size_t index, const char* at) {
    const char* stop = at;
    switch (kinds_[index]) {
      case 'a':
        stop = first_of(at, end_, ' ');
        break;
      case 'b':
        if (at == end_ || *at != '[') return nullptr;
        if ((stop = first_of(at, end_, ']')) == end_) return nullptr;
        fields_[index] = between(at + 1, stop);
        return stop + 1;
      case 'n':
        while (stop != end_ && (is_digit(*stop) || *stop == '-' || *stop == '.')) stop++;
        break;
      default:
        stop = first(at, end_, [](auto byte) { return (byte == ' ') | (byte == '"'); });
    }
    const Text text = fields_[index] = between(at, stop), start = text.substr(0, 3);
    if (kinds_[index] == 'v' && text != "-" && start != "Sig" && start != "TLS" && start != "SSL") {
      return nullptr;
    }
    return text.empty() ? nullptr : stop;
  }

  static bool is_digit(char c) { return unsigned(c - '0') < 10; }

  // As a field does that has swallowed the start of another record.
  static bool holds_clock(Text text) {
    for (size_t at = 0; (at = text.find(':', at)) != text.npos && at + 3 < text.size(); at++) {
      if (is_digit(text[at + 1]) && is_digit(text[at + 2]) && text[at + 3] == ':') return true;
    }
    return false;
  }

  std::string kinds_;
  size_t least_, spare_;
  std::vector<size_t> wanted_;
  std::vector<Text> fields_;
  size_t next_;  // The first field that has not been read.
  const char *at_, *end_;
};

}  // namespace rangef0::logs
