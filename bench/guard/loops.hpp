#pragma once

#include <memory>

#include "bench/guard/story.hpp"
#include "dualis/live/run_result.hpp"

// The two ways in which a controller is deployed.
namespace dualis::bench {

/// What a guard made of a story.
struct Verdict {
  struct Alarm {
    std::int64_t step;
    rt::Alarm::Kind kind;
  };

  std::vector<Alarm> alarms{};
  bool stopped = false;  ///< By the envelope or the guard.
};

/// Tunes it as a user would, unless the folder has its controller already.
ControllerFile tuned(const Machine& machine, const std::filesystem::path& folder);

/// Through `live::drive`, with the targets as a reference. With no file, the rough controller runs.
Verdict driven(const Machine& machine, const std::optional<ControllerFile>& file, const Story& story, Lived& lived);

/// A law as exported C in single precision, compiled and loaded. Its targets come unannounced.
class Exported {
 public:
  Exported(const rt::ControlLaw& law, const std::filesystem::path& folder);

  Verdict run(const Machine& machine, const Story& story, Lived& lived) const;

 private:
  template <class Function>
  Function* find(const char* name) const;

  rt::ControlLaw law_;
  std::unique_ptr<void, int (*)(void*)> library_;
};

}  // namespace dualis::bench
