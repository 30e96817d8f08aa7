#include "tasks/design.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "dualis/offline/model_file.hpp"
#include "dualis/offline/tune.hpp"
#include "dualis/sim/rig.hpp"
#include "dualis/support/error.hpp"
#include "support/counted.hpp"

namespace dualis::tasks {

void require_count(const std::string& option, std::size_t count, const std::vector<std::string>& names) {
  if (count == names.size()) return;
  throw InputError(fmt::format(R"({} has {}, but needs one for each of "{}")", option, counted(count, "value"),
                               fmt::join(names, "\", \"")));
}

std::optional<Weights> Cost::weights_for(const Model& model) const {
  if (file) return read_weights(*file, model);
  if (matrices || (q.empty() && r.empty())) return matrices;
  require_count("--q", q.size(), model.states);
  require_count("--r", r.size(), model.inputs);
  return diagonal_weights(q, r);
}

Weights Cost::required_for(const Model& model) const {
  if (auto weights = weights_for(model)) return *weights;
  throw InputError(
      "the cost is missing: give --weights FILE, or its diagonals with --q and --r, or let dualis tune choose it");
}

Option rough_option(std::optional<std::string>& rig) {
  return {"rough", &rig, Option::Reach::flag, "RIG",
          "If the loop oscillates, hand over to this rig's rough controller"};
}

void add_rough(const std::optional<std::string>& rig, const Model& model, DesignOptions& options) {
  if (!rig) return;
  const live::Rig read = sim::read_rig_or_scenario(*rig, 0);
  if (read.states != model.states || read.inputs != model.inputs) {
    throw InputError(fmt::format(R"({}: its signals must be the model's, which are "{}" and "{}")", *rig,
                                 fmt::join(model.states, "\", \""), fmt::join(model.inputs, "\", \"")));
  }
  if (!read.rough.has_feedback()) throw InputError(*rig + ": it has no rough controller with a gain or a PID");
  options.rough = read.rough.for_guard(read.safe_input);
  options.envelope = read.envelope;
}

Designed design(const Model& model, const Weights& weights, const DesignOptions& options, const Tell& tell) {
  // The design says for itself whether the data is enough, by the test that it was asked for.
  Model warned{.warnings = model.warnings};
  std::erase_if(warned.warnings, [](const Warning& warning) { return warning.code == Finding::no_certified_design; });
  tell_warnings(warned, tell, options.trust_model ? "" : model.objection);
  Designed result{choose_integral(model, weights, with_defaults(options, model))};
  result.design = dualis::design(model, weights, result.options);
  for (const std::string& note : result.design.notes) tell(Remark::note, note);
  if (result.design.status != Status::certified) return result;
  for (std::size_t i = 0; i < options.integral.size(); ++i) {
    const auto& [state, weight] = result.options.integral[i];
    if (weight != options.integral[i].value) tell(Remark::note, fmt::format("chose --integral {}={}", state, weight));
  }
  result.review = review(model, weights, result.options, result.design, options.cancel);
  for (const std::string& warning : result.review.warnings) tell(Remark::warning, warning);
  return result;
}

std::optional<Failure> failure_of(const Design& design) {
  using enum Failure::Kind;
  if (design.status == Status::certified) return std::nullopt;
  if (design.status == Status::cancelled) return Failure(interrupted, design.message);
  return Failure(design.status == Status::infeasible ? not_certified : failed, design.message);
}

}  // namespace dualis::tasks
