#pragma once

#include "dualis/live/link.hpp"

// Each kind of link has a file of its own. `check` and `open` throw `InputError`.
namespace dualis::live::links {

void check(const Udp& address);
void check(const Serial& address);
void check(const Command& address);
void check(const Plugin& address);
void check(const Simulation& address);

std::unique_ptr<Link> open(const Udp& address, const LinkOptions& options);
std::unique_ptr<Link> open(const Serial& address, const LinkOptions& options);
std::unique_ptr<Link> open(const Command& address, const LinkOptions& options);
std::unique_ptr<Link> open(const Plugin& address, const LinkOptions& options);
inline std::unique_ptr<Link> open(const Simulation& address, const LinkOptions& /*options*/) { return address.open(); }

/// An errno in words.
std::string reason(int error);

}  // namespace dualis::live::links
