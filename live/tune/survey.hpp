#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "live/tune/experiment.hpp"

namespace dualis::live {

/// Takes a machine over the range of its rig, and records a model at each of a few levels. It may throw what an
/// `Experiment` does.
class Survey {
 public:
  /// What it needs of the commissioning.
  struct Tools {
    /// The model of the rows since a period of the controller's, if they give one.
    std::function<std::optional<Model>(Index first)> fit;
    std::function<TuneOptions(const Model& model)> request;  ///< What the user asks of one operating point.
    std::function<Tuning(const Model& model, const TuneOptions& request)> tune;
  };

  /// The rig and the experiment must outlive it.
  Survey(const Rig& rig, Experiment& experiment, Tools tools);

  /// The model of the place where the machine rests, with those of the whole range as its knots. `tuned` is the law for
  /// that place.
  Model visit(const Model& home, rt::ControlLaw tuned);

  /// Records the level at which the machine rests anew, and gives the model of the whole range again.
  Model revisit();

  /// Takes the machine to the nearer end of the range, and returns that and the other. Nothing if it misbehaved.
  std::optional<std::pair<double, double>> go_to_an_end();

 private:
  // A level that has been recorded, and the soft controller that takes the machine on from there.
  struct Station {
    double level;
    Model model;
    Candidate carrier;
  };

  std::optional<Station> station_for(Model model, double level, double risk_share);
  [[nodiscard]] const Station& nearest(double level) const;
  bool travel_to(double level, Index periods);
  bool go_to(double level);
  bool record_about(double level, Index periods);
  bool record_at(double level);
  [[nodiscard]] Model whole() const;
  void walk_to(double end, double step);
  [[nodiscard]] double next_step(const Station& before, const Station& last) const;

  const Rig& rig_;
  Experiment& experiment_;
  Tools tools_;
  StateRange range_;
  Index state_;
  std::vector<Station> stations_;
  std::optional<double> carried_by_;  // The level of the station whose controller runs.
  int failures_ = 0;
};

}  // namespace dualis::live
