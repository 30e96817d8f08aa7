#include "offline/solver/csdp/sdp.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace dualis::csdp {
namespace {

Entry entry_at(std::size_t matrix, Cell cell, double value) {
  return {static_cast<std::int32_t>(matrix), cell.block + 1,
          static_cast<std::int32_t>(std::min(cell.row, cell.col) + 1),
          static_cast<std::int32_t>(std::max(cell.row, cell.col) + 1), value};
}

auto place(const Entry& entry) { return std::tie(entry.matrix, entry.block, entry.row, entry.col); }

bool moderate(double value) { return std::abs(value) < 1e30; }

}  // namespace

int Sdp::add_block(std::ptrdiff_t size) {
  blocks_.push_back(static_cast<std::int32_t>(size));
  return static_cast<int>(blocks_.size()) - 1;
}

// An entry off the diagonal stands for both of its mirror images.
void Sdp::add_term(Cell cell, double factor) {
  if (factor != 0) entries_.push_back(entry_at(right_.size(), cell, cell.row == cell.col ? factor : factor / 2));
}

void Sdp::want(Cell cell) { wanted_.push_back(entry_at(0, cell, 0)); }

bool Sdp::finish() {
  std::stable_sort(entries_.begin(), entries_.end(),
                   [](const Entry& a, const Entry& b) { return place(a) < place(b); });
  std::vector<Entry> merged;
  merged.reserve(entries_.size());
  for (const Entry& entry : entries_) {
    if (!merged.empty() && place(merged.back()) == place(entry)) {
      merged.back().value += entry.value;
    } else {
      merged.push_back(entry);
    }
  }
  std::erase_if(merged, [](const Entry& entry) { return entry.value == 0; });
  entries_ = std::move(merged);

  std::vector<bool> filled(right_.size() + 1);
  filled[0] = true;
  for (const Entry& entry : entries_) {
    if (!moderate(entry.value)) return false;
    filled[static_cast<std::size_t>(entry.matrix)] = true;
  }
  return !right_.empty() && std::find(filled.begin(), filled.end(), false) == filled.end() &&
         std::all_of(right_.begin(), right_.end(), moderate);
}

}  // namespace dualis::csdp
