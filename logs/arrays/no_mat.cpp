#include "dualis/support/error.hpp"
#include "logs/arrays/mat.hpp"

namespace dualis::logs {

std::vector<Array> mat_arrays(const std::string& path) {
  throw InputError(path +
                   ": this is a MAT-file, and dualis was built without matio. Install libmatio-dev and build again. " +
                   mat_advice);
}

}  // namespace dualis::logs
