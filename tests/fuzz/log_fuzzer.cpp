// Any bytes must give either an InputError, or a valid model with a report. The first byte chooses the options.
#include <cstdint>
#include <cstdlib>
#include <sstream>

#include "dualis/offline/assessment.hpp"
#include "dualis/support/error.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const auto bit = [choice = data[0]](unsigned index) { return ((choice >> index) & 1U) != 0; };
  dualis::LogOptions columns{.states = {"x"}, .inputs = {"u"}};
  if (bit(0)) columns.time.emplace("t");
  if (bit(1)) columns.run.emplace("r");
  if (bit(2)) columns.states.emplace_back("y");
  if (bit(7)) columns.decimal = dualis::DecimalMark::comma;
  dualis::FitOptions options{.offset = bit(3), .lags = bit(4) ? 2 : 1};
  if (bit(6)) options.noise_std = 1;

  std::istringstream stream(std::string(data + 1, data + size));
  dualis::Assessment assessment;
  try {
    assessment = dualis::assess(dualis::LogReader({{"log", &stream}}, columns), options);
  } catch (const dualis::InputError&) {
    return 0;
  }
  dualis::validate(assessment.model);
  const dualis::LogSummary& log = assessment.log;
  const std::int64_t unpaired = log.runs + log.incomplete_rows + log.gaps + log.backward_steps;
  if (assessment.model.region->samples + unpaired > log.rows) std::abort();
  if (bit(5)) dualis::fit_report(assessment);
  return 0;
}
