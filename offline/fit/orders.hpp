#pragma once

#include <optional>
#include <vector>

#include "offline/fit/dither.hpp"

namespace dualis {

/// What the data says of each order from 1 to `longest`, all fitted to the same windows.
struct Orders {
  /// One order's residuals, as log det of their sums of squares and products.
  struct Fit {
    Index regressors;
    double with_offset;
    double without_offset;
  };

  Index ny = 0;
  Index longest = 0;       ///< Below 2, nothing could be compared, and there are no `fits`.
  std::int64_t count = 0;  ///< Windows.
  std::vector<Fit> fits;   ///< From order 1.
  Index aic = 0;           ///< The best order by Akaike's criterion,
  Index bic = 0;           ///< and by Schwarz's, which is never longer.
  bool offset = false;     ///< The data needs one.

  std::vector<Index> undithered;  ///< Inputs that follow from feedback. If there are any, there are no `fits`.
  std::vector<Index> narrow;      ///< Inputs whose excitation held `longest` down.
  bool unexcited = false;         ///< There were rows enough, but the inputs moved too little for any `fits`.
  bool fed_back = false;          ///< That was because part of the log had no dither.
  /// Inputs that are mostly feedback, and whose dither shows too faintly for a prior to be trusted with the rest,
  std::vector<Index> faint{};
  bool too_faint = false;  ///< or, unless other data had dither, even for the choice of an order.

  /// Whether the last lag of Schwarz's order explains far more than it must, as no fading coefficient would.
  [[nodiscard]] bool ends_sharply() const;
  /// Whether a longer order, or an offset that the data needs, explains it better than chance allows.
  [[nodiscard]] bool rejects(Index lags, bool has_offset) const;
};

/// The longest order that leaves `windows_per_regressor` windows for each of its regressors, within the limits of a
/// design.
Index longest_order(const Excerpts& excerpts, Index windows_per_regressor);

/// Compares the orders up to a tenth as many regressors as samples. If `dithered_before`, earlier data had dither, so a
/// lack of it here only limits the orders.
Orders compare_orders(const Excerpts& excerpts, bool dithered_before);

/// The rows that comparing orders takes at least, for so many states and inputs.
Index rows_to_compare(Index signals);

}  // namespace dualis
