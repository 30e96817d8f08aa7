#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "report/summary.hpp"
#include "tasks/outcome.hpp"

namespace dualis::python {

/// What any task gave. The texts take time, so each is made only when Python asks for it. The callables own all that
/// they need, and touch no Python object.
struct Result {
  std::optional<tasks::Failure> failure{};
  std::function<Summary()> summary{};
  std::function<std::string()> report{};
  std::function<std::string()> controller{};  ///< The text of its file, with the certificate proved again.
  std::shared_ptr<Model> model{};
};

/// The class in `dualis._errors` that stands for a failure.
const char* exception_name(const tasks::Failure& failure);

}  // namespace dualis::python
