#pragma once

#include <vector>

#include "offline/fit/excerpts.hpp"

namespace dualis::trust {

/// Tells the excerpts of the rest before each run that begins with one. With
/// `inputs_before`, the machine rested under those before each sample in `starts`, whatever it looks like.
void find_rests(Excerpts& excerpts, const std::vector<double>& inputs_before, const std::vector<Index>& starts,
                bool guesses);

}  // namespace dualis::trust
