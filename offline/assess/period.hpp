#pragma once

#include "offline/assess/log_samples.hpp"

namespace dualis::trust {

/// The decimation that suits the machine's response, as far as the log's inputs allow one. It is 1 where no model of
/// the log shows that response.
int suited_factor(LogSamples& log, FitOptions options);

}  // namespace dualis::trust
