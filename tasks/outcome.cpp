#include "tasks/outcome.hpp"

#include "dualis/offline/summary.hpp"

namespace dualis::tasks {

void tell_warnings(const Model& model, const Tell& tell) {
  for (const Warning& warning : model.warnings)
    tell(is_note(warning) ? Remark::note : Remark::warning, warning.message);
}

}  // namespace dualis::tasks
