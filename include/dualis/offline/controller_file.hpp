#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/design.hpp"
#include "dualis/support/error.hpp"

namespace dualis {

/// A controller file: the law, and what it was designed for. A file typed by hand may hold the law alone.
struct ControllerFile {
  rt::ControlLaw controller;
  std::optional<Model> model;
  std::optional<Weights> weights;
  std::vector<double> integral_weights;  ///< One for each integrator, or none.
  std::optional<Plan> plan;
  /// What gives a successor with the same taps, limits, setpoint, integrators, certificate and objective.
  DesignOptions options;
};

/// Reads a controller file without trusting it: it need carry no certificate. Throws `InputError`.
ControllerFile read_controller(const std::filesystem::path& path);
/// The same from a file's text, which errors call `source`.
ControllerFile parse_controller(std::string_view text, std::string source);

/// Writes a design with its seal, whole or not at all. Throws `InputError` unless its controller passes the certificate
/// on this model.
void write_controller(const std::filesystem::path& path, const Model& model, const Weights& weights,
                      const DesignOptions& options, const Design& design);

/// The text that `write_controller` writes, with the same checks.
std::string controller_text(const Model& model, const Weights& weights, const DesignOptions& options,
                            const Design& design);

/// What `check` asks of a file's controller, where the options leave it open. That is the file's kind of certificate,
/// or with none a risk of 0.01 on a fitted model with lags. If the file limits the peak, it is that limit, and at
/// least 5.
CheckOptions with_defaults(CheckOptions options, const Model& model, const ControllerFile& file);

/// Certifies a file's controller against a model, with the file's weights or else with identities.
Certificate check(const Model& model, const ControllerFile& file, const CheckOptions& options = {});

/// Proves a file's certificate again on the model in it, trusted if the file says that it was.
/// Throws `InputError` if it has no model.
Certificate certificate_of(const ControllerFile& file);

/// A short text that tells one law from another.
std::string fingerprint(const rt::ControlLaw& law);

/// A controller that was to run, and whose certificate fails.
class Uncertified : public InputError {
 public:
  explicit Uncertified(const Certificate& certificate)
      : InputError("the controller is not certified, and so is not run: " + explain(certificate)) {}
};

/// `certificate_of`, but it throws `Uncertified` unless that holds.
Certificate require_proved(const ControllerFile& file);

/// A file's controller with what `check` proved of it on a model, which may be another than its own.
class CheckedController {
 public:
  /// Throws as `check` does.
  CheckedController(Model model, ControllerFile file, const CheckOptions& options);

  [[nodiscard]] const Certificate& certificate() const { return certificate_; }

  /// The text of a file that holds it with that model, that certificate and a seal. Throws `InputError` unless it is
  /// certified. If its peak sensitivity had no limit, it is first held to the ceiling of a design.
  [[nodiscard]] std::string text() const;

 private:
  Model model_;
  ControllerFile file_;
  CheckOptions options_;
  Certificate certificate_;
};

}  // namespace dualis
