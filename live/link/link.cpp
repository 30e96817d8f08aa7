#include "dualis/live/link.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <system_error>

#include "dualis/support/error.hpp"
#include "live/link/kinds.hpp"
#include "offline/model/checks.hpp"

namespace dualis::live {
namespace {

std::string in_words(const Udp& udp) { return "udp " + udp.listen; }
std::string in_words(const Serial& serial) { return fmt::format("{} at {} baud", serial.port.string(), serial.baud); }
std::string in_words(const Command& command) { return fmt::format("`{}`", fmt::join(command.arguments, " ")); }
std::string in_words(const Plugin& plugin) { return "the plugin " + plugin.library.string(); }
std::string in_words(const Simulation& simulation) { return "the simulated plant of " + simulation.name; }

}  // namespace

std::string links::reason(int error) { return std::generic_category().message(error); }

void links::check(const Simulation& address) {
  if (!address.open) throw InputError("a simulation needs a function that opens it");
}

void validate(const Address& address) {
  std::visit([](const auto& kind) { links::check(kind); }, address);
}

std::string describe(const Address& address) {
  return std::visit([](const auto& kind) { return in_words(kind); }, address);
}

std::unique_ptr<Link> open_link(const Address& address, const LinkOptions& options) {
  validate(address);
  checks::sizes(static_cast<Index>(options.states), static_cast<Index>(options.inputs), 1);
  checks::positive("dt", options.dt);
  checks::positive("timeout", options.timeout);
  return std::visit([&](const auto& kind) { return links::open(kind, options); }, address);
}

}  // namespace dualis::live
