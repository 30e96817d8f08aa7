#pragma once

#include <cstdint>

#include "dualis/offline/tune.hpp"

namespace dualis {

/// What a tuning does if the best law for loads is not certified.
enum class Persistence : std::uint8_t {
  fall_back,  ///< It tries LQRs, and then no integral action, and says what data would do. That can take many seconds.
  give_up,    ///< For a caller that has another way to go on.
};

/// `tune`, which otherwise falls back.
Tuning tune(const Model& model, const TuneOptions& options, Persistence persistence);

}  // namespace dualis
