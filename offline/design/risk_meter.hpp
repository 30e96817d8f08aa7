#pragma once

#include <optional>

#include "offline/certificate/posterior.hpp"
#include "offline/design/outcome.hpp"

namespace dualis {

/// Estimates the risks of a search's controllers from samples of the posterior. It proves nothing, and the
/// certificate's draws are others.
class RiskMeter {
 public:
  /// The request must outlive it.
  RiskMeter(const Request& request, const DesignOptions& options);

  /// The law of these taps, with no evidence.
  [[nodiscard]] rt::ControlLaw law_of(const Taps& taps) const;

  /// Whether the risk looks low enough for the certificate to prove its limit.
  bool passes(const Taps& taps);
  /// Whether the last taps passed so narrowly that a search can gain no more.
  [[nodiscard]] bool close() const { return close_; }
  /// Asks more of a sample from now on, since the certificate has disagreed with one.
  void tighten();

  /// The taps with the least risk so far.
  [[nodiscard]] const std::optional<Taps>& safest() const { return safest_; }
  /// Whether some taps passed on the model, and failed on its long model.
  [[nodiscard]] bool vetoed() const { return vetoed_; }

  /// The risk from a whole sample.
  [[nodiscard]] double estimate(const Taps& taps);
  /// The multiple of the data with which these taps would pass.
  [[nodiscard]] double data_factor(const Taps& taps) const;

 private:
  [[nodiscard]] double share_on(const Model& model, const rt::ControlLaw& law, std::optional<double> threshold);

  const Request& request_;
  Index taps_;
  bool crosses_;        // The long model counts too.
  std::int64_t draws_;  // In a sample.
  double aim_;          // The share of them that may be unstable.
  std::optional<PosteriorErrors> sample_, long_sample_;
  bool close_ = false;
  bool vetoed_ = false;
  double least_share_ = 1;
  std::optional<Taps> safest_;
};

}  // namespace dualis
