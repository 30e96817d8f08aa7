#include "dualis/live/plugin.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "dualis/rt/ticker.hpp"
#include "dualis/support/error.hpp"
#include "live/link/conversation.hpp"
#include "live/link/kinds.hpp"

namespace dualis::live::links {
namespace {

class PluginLink final : public Link {
 public:
  // The path is made absolute, so that no search can find another library of that name. The library stays loaded, since
  // a driver's own threads may outlive it.
  PluginLink(const Plugin& plugin, const LinkOptions& options)
      : name_(plugin.library.string()),
        ticker_(rt::Seconds(options.dt), options.spin),
        reading_(options.states),
        library_(dlopen(std::filesystem::absolute(plugin.library).c_str(), RTLD_NOW | RTLD_LOCAL)) {
    if (library_ == nullptr) throw InputError(fmt::format("cannot load the plugin: {}", dlerror()));
    decltype(&dualis_plugin_open) open_driver = nullptr;
    find("dualis_plugin_open", open_driver);
    find("dualis_plugin_read", read_);
    find("dualis_plugin_write", write_);
    find("dualis_plugin_stop", stop_);
    find("dualis_plugin_close", close_);
    const dualis_plugin_rig rig{options.states, options.inputs, options.dt, plugin.argument.c_str()};
    if (const char* refusal = open_driver(&rig, &driver_)) {
      throw InputError(fmt::format("the plugin {} does not open: {}", name_, refusal));
    }
  }

  ~PluginLink() override { close_(driver_); }

  [[nodiscard]] Pace pace() const noexcept override { return Pace::loop; }

  Arrival receive(std::span<double> measurement, std::span<double> /*applied*/) noexcept override {
    if (failed_call_ != nullptr) return {Arrival::Kind::closed};
    if (ticker_.doze(receive_slice)) return {};
    const rt::Wake wake = ticker_.wait();
    std::ranges::fill(reading_, std::numeric_limits<double>::quiet_NaN());
    const int result = read_(driver_, reading_.data());
    if (result > 0) return {};
    if (result < 0) {
      note_failure("read", result);
      return {Arrival::Kind::closed};
    }
    std::ranges::copy(reading_, measurement.begin());
    Arrival arrival{Arrival::Kind::measurement, last_tick_ ? wake.tick - *last_tick_ - 1 : 0};
    if (wake.tick > 0) arrival.latency = wake.latency;
    last_tick_ = wake.tick;
    return arrival;
  }

  void send(std::span<const double> input) noexcept override {
    if (const int result = write_(driver_, input.data())) note_failure("write", result);
  }

  void stop(std::span<const double> safe_input) noexcept override { stop_(driver_, safe_input.data()); }

  [[nodiscard]] std::string failure() override {
    return failed_call_ == nullptr ? "" : fmt::format("The plugin's {} returned {}", failed_call_, failed_result_);
  }

 private:
  template <class Function>
  void find(const char* symbol, Function*& function) const {
    function = reinterpret_cast<Function*>(dlsym(library_, symbol));
    if (function != nullptr) return;
    throw InputError(fmt::format("the plugin {} has no function {}: see dualis/live/plugin.h", name_, symbol));
  }

  void note_failure(const char* call, int result) noexcept {
    failed_call_ = call;
    failed_result_ = result;
  }

  std::string name_;
  rt::Ticker ticker_;
  std::vector<double> reading_;
  std::optional<std::int64_t> last_tick_;
  const char* failed_call_ = nullptr;
  int failed_result_ = 0;
  void* library_;
  void* driver_ = nullptr;
  decltype(&dualis_plugin_read) read_ = nullptr;
  decltype(&dualis_plugin_write) write_ = nullptr;
  decltype(&dualis_plugin_stop) stop_ = nullptr;
  decltype(&dualis_plugin_close) close_ = nullptr;
};

}  // namespace

void check(const Plugin& address) {
  if (address.library.empty()) throw InputError("plugin needs the path of a shared library");
}

std::unique_ptr<Link> open(const Plugin& address, const LinkOptions& options) {
  return std::make_unique<PluginLink>(address, options);
}

}  // namespace dualis::live::links
