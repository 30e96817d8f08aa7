#include "dualis/offline/controller_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "dualis/offline/guide.hpp"
#include "dualis/support/error.hpp"
#include "files/controller_json.hpp"
#include "files/model_json.hpp"
#include "files/plan_json.hpp"
#include "files/request_json.hpp"
#include "offline/certificate/verdict.hpp"
#include "rt/file/controller_json.hpp"
#include "rt/file/seal.hpp"
#include "support/atomic_file.hpp"
#include "support/numbers.hpp"
#include "support/text_file.hpp"

namespace dualis {
namespace {

// Returns whether there were any zero taps at the end.
bool drop_idle_taps(rt::ControlLaw& law) {
  const std::size_t live = rt::live_taps(law);
  law.phi_x.resize(law.phi_x.size() / law.taps * live);
  law.phi_u.resize(law.phi_u.size() / law.taps * live);
  return std::exchange(law.taps, live) > live;
}

DesignOptions successor_options(const ControllerFile& file, const std::optional<file::JsonField>& request) {
  const rt::ControlLaw& law = file.controller;
  DesignOptions options{.taps = static_cast<int>(law.taps),
                        .input_min = law.input_min,
                        .input_max = law.input_max,
                        .safe_input = law.safe_input};
  for (std::size_t i = 0; i < file.integral_weights.size(); ++i) {
    options.integral.push_back({law.states[law.integrators[i]], file.integral_weights[i]});
  }
  options.risk = law.risk_limit;
  options.rough = law.rough;
  keep_governor(law, options);
  if (law.range) options.range = {law.states[law.range->state], law.range->min, law.range->max};
  if (request) {
    options = file::request_from_json(*request, std::move(options));
  } else {
    for (std::size_t i = 0; i < law.states.size(); ++i) options.setpoint.push_back({law.states[i], law.setpoint[i]});
  }
  // A file states each limit that it was proved to, so one that is absent was not asked for.
  if (!options.risk && law.gain < 1) options.small_gain = true;
  if (!options.peak_sensitivity && (options.risk || options.small_gain)) options.peak_sensitivity = infinity;
  return options;
}

Weights weights_of(const ControllerFile& file) {
  return file.weights.value_or(diagonal_weights(std::vector(file.controller.states.size(), 1.0),
                                                std::vector(file.controller.inputs.size(), 1.0)));
}

// `certificate` is that of the design's controller on this model, under this request.
std::string sealed_text(const Model& model, const Weights& weights, DesignOptions request, const Design& design,
                        const Certificate& certificate) {
  if (!certificate.certified()) throw InputError("the controller is not written, because " + explain(certificate));
  require_whole_range(certificate, design.controller);
  rt::ControlLaw law = design.controller;
  attach(certificate, law);

  request.risk = certificate.risk_limit;
  request.peak_sensitivity = proved_peak_limit(model, request, certificate);
  for (std::optional<double>* limit : {&request.peak_sensitivity, &request.peak_ceiling}) {
    if (*limit == infinity) limit->reset();
  }
  const auto text_of = [&]() -> std::optional<std::string> {
    file::Json root = rt::law_to_json(law);
    root["model"] = file::model_to_json(model);
    root["weights"] = file::weights_to_json(weights);
    if (!design.integral_weights.empty()) root["weights"]["integral"] = design.integral_weights;
    root["design"] = file::request_to_json(request, {.taps = static_cast<int>(law.taps)});
    if (design.plan) root["plan"] = file::plan_to_json(*design.plan);
    rt::seal(root);
    std::string text = file::json_text(root);
    return file::readable(root, text) ? std::optional(std::move(text)) : std::nullopt;
  };
  auto text = text_of();
  if (!text && drop_idle_taps(law)) text = text_of();
  if (text) return *std::move(text);
  throw InputError(
      fmt::format("the controller is not written, because with {} taps its file would be too large to read back (the "
                  "limits are {} MiB and {} numbers). Use fewer taps: the tail makes up for them",
                  law.taps, file::max_text_bytes >> 20U, file::max_json_values));
}

}  // namespace

ControllerFile read_controller(const std::filesystem::path& path) {
  return file::controller_from_json(file::read_json(path));
}

ControllerFile parse_controller(std::string_view text, std::string source) {
  return file::controller_from_json(file::parse_json(text, std::move(source)));
}

ControllerFile file::controller_from_json(const JsonField& root) {
  ControllerFile result;
  result.controller = rt::law_from_json(root);
  if (const auto model = root.find("model")) result.model = file::model_from_json(*model);
  if (const auto plan = root.find("plan")) result.plan = file::plan_from_json(*plan);
  if (const auto weights = root.find("weights")) {
    const Index ny = std::ssize(result.controller.states);
    const Model shape = exact_model(Matrix::Zero(ny, ny), Matrix::Zero(ny, std::ssize(result.controller.inputs)));
    result.weights = file::weights_from_json(*weights, shape);
    if (const auto integral = weights->find("integral")) {
      result.integral_weights = integral->numbers(result.controller.integrators.size());
      for (const double weight : result.integral_weights) {
        if (weight < 0) integral->refuse("must hold no negative weight");
      }
    }
  }
  result.options = successor_options(result, root.find("design"));
  // Before seals, every file stated a limit on the gain, and this one stood for none.
  const auto version = root.find("version");
  if ((!version || version->number() < rt::sealed_version) && result.options.gain_limit == default_gain_limit) {
    result.options.gain_limit.reset();
  }
  return result;
}

std::string controller_text(const Model& model, const Weights& weights, const DesignOptions& options,
                            const Design& design) {
  if (design.status != Status::certified)
    throw InputError("there is no certified controller to write: " + design.message);
  // The design is plain data, so it may have been changed, or be for another model.
  DesignOptions request = with_defaults(options, model);
  const Certificate certificate = check(model, weights, design.controller, design.integral_weights, proof_of(request));
  return sealed_text(model, weights, std::move(request), design, certificate);
}

void write_controller(const std::filesystem::path& path, const Model& model, const Weights& weights,
                      const DesignOptions& options, const Design& design) {
  file::write_file(path, controller_text(model, weights, options, design));
}

// The small-gain test is sharp enough only for a model of one lag.
CheckOptions with_defaults(CheckOptions options, const Model& model, const ControllerFile& file) {
  if (!options.risk) options.risk = file.options.risk;
  if (!options.risk && !file.options.small_gain && model.region && model.lags > 1) options.risk = default_risk;
  if (const auto limit = proof_of(file.options).peak_sensitivity; limit && !options.peak_sensitivity) {
    options.peak_sensitivity = std::max(default_peak_ceiling, *limit);
  }
  return options;
}

Certificate check(const Model& model, const ControllerFile& file, const CheckOptions& options) {
  require_compatible(model, file.controller);
  return check(model, weights_of(file), file.controller, file.integral_weights, with_defaults(options, model, file));
}

CheckedController::CheckedController(Model model, ControllerFile file, const CheckOptions& options)
    : model_(std::move(model)), file_(std::move(file)), options_(options), certificate_(check(model_, file_, options)) {
  options_.cancel = nullptr;
}

std::string CheckedController::text() const {
  CheckOptions proof = with_defaults(options_, model_, file_);
  const bool limited = proof.peak_sensitivity.has_value();
  if (!limited) proof.peak_sensitivity = default_peak_ceiling;
  DesignOptions request = file_.options;
  request.risk = proof.risk;
  request.small_gain = !proof.risk || (request.small_gain && !options_.risk);
  request.trust_model = options_.trust_model;
  request.peak_sensitivity = options_.peak_sensitivity.value_or(request.peak_sensitivity.value_or(default_peak));
  request.peak_ceiling = proof.peak_sensitivity;
  const Design design{.controller = file_.controller, .integral_weights = file_.integral_weights, .plan = file_.plan};
  return sealed_text(model_, weights_of(file_), request, design, limited ? certificate_ : check(model_, file_, proof));
}

Certificate require_proved(const ControllerFile& file) {
  Certificate certificate = certificate_of(file);
  if (!certificate.certified()) throw Uncertified(certificate);
  return certificate;
}

Certificate certificate_of(const ControllerFile& file) {
  if (!file.model) {
    throw InputError(
        R"(the controller's file has no "model", so nothing certifies it. To prove it on one: dualis check MODEL )"
        "CONTROLLER -o FILE");
  }
  Certificate certificate = check(
      *file.model, file, {.trust_model = file.options.trust_model, .peak_sensitivity = file.options.peak_sensitivity});
  require_whole_range(certificate, file.controller);
  return certificate;
}

std::string fingerprint(const rt::ControlLaw& law) { return rt::digest_of(rt::law_to_json(law)); }

}  // namespace dualis
