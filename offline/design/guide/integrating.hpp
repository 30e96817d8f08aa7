#pragma once

#include "offline/problem/equilibria.hpp"

namespace dualis {

/// A fitted model of a shaft or a cart needs a little more input the further it goes, only because its log stayed near
/// one place. For each held state whose log cannot tell that input from none, this takes it to be none. It returns the
/// model given that, with the smaller region that goes with it. A machine that `sticks` by friction hides more.
Model with_plausible_integrators(Model model, const Holdable& held, const std::vector<rt::Friction>& frictions,
                                 bool sticks);

}  // namespace dualis
