#pragma once

#include "dualis/offline/tune.hpp"
#include "offline/tune/weight_search.hpp"

namespace dualis {

/// The block's PID with the least load error within the aims, on the one measurement that those hold, and its
/// certificate under the request. Throws `Interruption`, and `InputError` if the block cannot take it.
Tuning search_pid(const Model& model, const TuneOptions& given, DesignOptions request, const Aims& aims,
                  const Budget& budget);

}  // namespace dualis
