#include <malloc.h>

#include <array>
#include <cstdio>
#include <new>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/support/error.hpp"

namespace dualis::cli {
namespace {

constexpr std::array commands{
    Command{"tune", "From a rig, or a log, to a tuned controller in one step", declare_tune},
    Command{"fit", "Fit a model and its credible region to logs", declare_fit},
    Command{"design", "Design and certify a controller for a model", declare_design},
    Command{"check", "Certify a controller against a model", declare_check},
    Command{"drive", "Run a real machine: record it, control it, and learn from it", declare_drive},
    Command{"run", "Run a simulated plant in the fixed-rate loop, and learn from it", declare_run},
    Command{"trials", "Compare strategies over many simulated runs", declare_trials},
    Command{"export", "Write a controller as C99, or as a state-space system", declare_export},
};

// By default glibc returns each large matrix to the kernel as it is freed, and the next one faults its pages in again.
void keep_freed_memory() {
#ifdef __GLIBC__
  constexpr int kept_bytes = 16 << 20;
  mallopt(M_MMAP_THRESHOLD, kept_bytes);
  mallopt(M_TRIM_THRESHOLD, kept_bytes);
#endif
}

Exit run(int argc, char** argv) {
  secure_standard_streams();
  keep_freed_memory();
  try {
    const Exit status = dispatch(commands, argc, argv);
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
      return fail(Exit::failed, "cannot write to standard output");
    }
    return status;
  } catch (const Uncertified& error) {
    return fail(Exit::not_certified, error.what());
  } catch (const InputError& error) {
    return fail(Exit::bad_input, error.what());
  } catch (const tasks::Failure& failure) {
    return status_of(failure);
  } catch (const Cancelled&) {
    return fail(Exit::interrupted, "interrupted");
  } catch (const std::bad_alloc&) {
    return fail(Exit::failed, "out of memory");
  } catch (const std::exception& error) {
    return fail(Exit::failed, error.what());
  }
}

}  // namespace
}  // namespace dualis::cli

int main(int argc, char** argv) { return static_cast<int>(dualis::cli::run(argc, argv)); }
