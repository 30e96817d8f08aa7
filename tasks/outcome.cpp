#include "tasks/outcome.hpp"

namespace dualis::tasks {

void tell_warnings(const Model& model, const Tell& tell, std::string_view failure) {
  for (const Warning& warning : model.warnings) {
    if (warning.message != failure) tell(is_note(warning.code) ? Remark::note : Remark::warning, warning.message);
  }
}

}  // namespace dualis::tasks
