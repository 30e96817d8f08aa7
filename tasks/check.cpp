#include "tasks/check.hpp"

#include "dualis/live/rig.hpp"
#include "dualis/rt/open_loop.hpp"

namespace dualis::tasks {

ControllerFile read_controller_for(const Model& model, const std::filesystem::path& path) {
  return live::read_controller_or_pid(path, rt::open_loop_law({model.states, model.inputs, model.dt})).file;
}

Checked check(const Model& model, const ControllerFile& file, const CheckOptions& options, const Tell& tell) {
  Checked result{{model, file, options}};
  const Certificate& certificate = result.controller.certificate();
  tell_warnings(model, tell, certificate.objection);
  if (const auto warning = trust_warning(model, options.trust_model)) tell(Remark::warning, *warning);
  if (!file.weights) tell(Remark::note, "the controller's file holds no weights, so the cost is for identities");
  result.margins = margins(model, file.controller, options.time_limit, options.cancel);
  for (const std::string& warning : margin_warnings(result.margins, file.options.peak_sensitivity)) {
    tell(Remark::warning, warning);
  }
  if (!certificate.certified()) {
    result.failure.emplace(Failure::Kind::not_certified, "not certified: " + explain(certificate));
  }
  return result;
}

}  // namespace dualis::tasks
