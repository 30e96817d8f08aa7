#include "tasks/check.hpp"

#include "dualis/live/rig.hpp"
#include "dualis/rt/open_loop.hpp"

namespace dualis::tasks {

ControllerFile read_controller_for(const Model& model, const std::filesystem::path& path) {
  const auto pid = live::read_pid(path, rt::open_loop_law({model.states, model.inputs, model.dt}));
  return pid ? ControllerFile{*pid} : read_controller(path);
}

Checked check(const Model& model, const ControllerFile& file, const CheckOptions& options, const Tell& tell) {
  Checked result{dualis::check(model, file, options)};
  tell_warnings(model, tell, result.certificate.objection);
  if (const auto warning = trust_warning(model, options.trust_model)) tell(Remark::warning, *warning);
  if (!file.weights) tell(Remark::note, "the controller's file holds no weights, so the cost is for identities");
  result.margins = margins(model, file.controller, options.time_limit, options.cancel);
  for (const std::string& warning : margin_warnings(result.margins, file.options.peak_sensitivity)) {
    tell(Remark::warning, warning);
  }
  if (!result.certificate.certified()) {
    result.failure.emplace(Failure::Kind::not_certified, "not certified: " + explain(result.certificate));
  }
  return result;
}

std::string certified_text(const Model& model, const ControllerFile& file, const CheckOptions& options) {
  const CheckOptions proof = with_defaults(options, model, file);
  DesignOptions request = file.options;
  request.risk = proof.risk;
  request.small_gain = !proof.risk || (request.small_gain && !options.risk);
  request.trust_model = options.trust_model;
  request.peak_sensitivity = options.peak_sensitivity.value_or(request.peak_sensitivity.value_or(default_peak));
  request.peak_ceiling = proof.peak_sensitivity.value_or(default_peak_ceiling);
  const Weights identities =
      diagonal_weights(std::vector(model.states.size(), 1.0), std::vector(model.inputs.size(), 1.0));
  return controller_text(model, file.weights.value_or(identities), request,
                         {.status = Status::certified,
                          .controller = file.controller,
                          .integral_weights = file.integral_weights,
                          .plan = file.plan});
}

}  // namespace dualis::tasks
