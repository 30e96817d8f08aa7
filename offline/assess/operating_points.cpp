// The logs are cut into pieces, each of which has one mean level: a whole log if there are several and it stays in one
// place, and else a block of rows. The level with the most rows near it is an operating point, then the next that is
// clear of that, and so on. Each is fitted to the pieces nearest it.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dualis/offline/assessment.hpp"
#include "dualis/rt/range.hpp"
#include "dualis/support/error.hpp"
#include "offline/assess/held_samples.hpp"
#include "offline/model/knots.hpp"

namespace dualis {
namespace {

// In shares of the range: the standard deviation of a log that stays in one place, how near a level its rows are
// counted, how far apart two operating points are, and how far a piece may be from its own.
constexpr double still_share = 0.15;
constexpr double dwelling_share = 0.025;
constexpr double least_spacing = 0.06;
constexpr double furthest_share = 0.125;
// A block has this many rows, or in a long log this part of them.
constexpr std::size_t shortest_block = 64;
constexpr std::size_t most_blocks = 400;
// An operating point has this share of the rows of the best recorded one. Fewer are a passage between two.
constexpr double least_dwell = 0.15;

struct Piece {
  std::size_t first, end;
  double level;
};

std::vector<Piece> cut(trust::HeldSamples& held, Index state, double still) {
  const auto all = held.numbers();
  const auto rows = static_cast<std::size_t>(all.cols());
  const auto levels = [&](std::size_t first, std::size_t end) -> Eigen::ArrayXd {
    return all.row(state).segment(static_cast<Index>(first), static_cast<Index>(end - first));
  };
  std::vector<Piece> pieces;
  for (std::size_t first = 0, end = 0; first < rows; first = end) {
    while (end < rows && held.log_of(end) == held.log_of(first)) ++end;
    const Eigen::ArrayXd log = levels(first, end);
    const bool is_one = end - first < rows && (log - log.mean()).square().mean() < still * still;
    const std::size_t block = is_one ? end - first : std::max(shortest_block, (end - first) / most_blocks);
    for (std::size_t t = first; t < end; t += block) {
      pieces.push_back({t, std::min(t + block, end), levels(t, std::min(t + block, end)).mean()});
    }
  }
  return pieces;
}

// The pieces of each operating point, the best recorded first.
std::vector<std::vector<Piece>> gathered(std::vector<Piece> pieces, const StateRange& range) {
  const double span = range.max - range.min;
  std::erase_if(pieces, [&](const Piece& piece) {
    return std::max(range.min - piece.level, piece.level - range.max) > furthest_share * span;
  });
  std::vector<std::pair<double, double>> dwells;  // Rows, and their level.
  for (const Piece& piece : pieces) {
    double rows = 0;
    for (const Piece& other : pieces) {
      rows += std::abs(other.level - piece.level) <= dwelling_share * span
                  ? static_cast<double>(other.end - other.first)
                  : 0;
    }
    dwells.emplace_back(rows, piece.level);
  }
  std::ranges::sort(dwells, std::greater());
  std::vector<double> levels;
  for (const auto& [rows, level] : dwells) {
    const auto crowds = [&, own = level](double other) { return std::abs(other - own) < least_spacing * span; };
    const bool is_log = std::ranges::count(pieces, level, &Piece::level) == 1 && pieces.size() <= rt::max_knots;
    if ((is_log || rows >= least_dwell * dwells.front().first) && std::ranges::none_of(levels, crowds))
      levels.push_back(level);
  }
  std::vector<std::vector<Piece>> groups(levels.size());
  for (const Piece& piece : pieces) {
    const auto nearest =
        std::ranges::min_element(levels, {}, [&](double level) { return std::abs(level - piece.level); });
    if (std::abs(*nearest - piece.level) <= furthest_share * span)
      groups[static_cast<std::size_t>(nearest - levels.begin())].push_back(piece);
  }
  return groups;
}

}  // namespace

Assessment assess(SampleSource& source, const FitOptions& options, const StateRange& range) {
  const Index state = ranged_state(range, source.states());
  trust::HeldSamples log(source, "logs for a range");
  FitOptions local = options;
  local.offset = true;
  std::optional<Assessment> home;
  std::vector<Model> knots;
  std::vector<std::string> failures;
  for (const std::vector<Piece>& group : gathered(cut(log, state, still_share * (range.max - range.min)), range)) {
    const double level = group.front().level;
    std::vector<trust::HeldSamples::Stretch> stretches;
    stretches.reserve(group.size());
    for (const Piece& piece : group) stretches.push_back({piece.first, piece.end});
    log.choose(std::move(stretches));
    try {
      Assessment there = assess(log, local);
      if (!there.model.objection.empty()) throw InputError(there.model.objection);
      // One controller has one period.
      log.decimate(there.model.decimate);
      knots.push_back(there.model);
      if (!home) home = std::move(there);
    } catch (const InputError& error) {
      failures.push_back(
          fmt::format(R"(the rows with "{}" near {:.4g} give no model: {})", range.state, level, error.what()));
    }
  }
  if (!home) {
    throw InputError(failures.empty() ? fmt::format(R"(no log has "{}" within its range of {:g} to {:g})", range.state,
                                                    range.min, range.max)
                                      : failures.front());
  }
  Model& model = home->model = with_knots(home->model, std::move(knots), state);
  if (const std::string gap = uncovered_end(model.knots, state, range.min, range.max); !gap.empty()) {
    throw InputError(gap +
                     (failures.empty() ? ". Record there too, or narrow the range" : ", and " + failures.front()));
  }
  for (const std::string& failure : failures) model.warnings.push_back({Finding::other, failure});
  return *std::move(home);
}

}  // namespace dualis
