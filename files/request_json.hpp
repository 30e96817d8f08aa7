#pragma once

#include "dualis/offline/design_options.hpp"
#include "support/json_fields.hpp"

// The "design" of a controller file: the part of a request that the law itself does not show.
namespace dualis::file {

/// The stored options, without those that may be left out and are the same in `implied`.
Json request_to_json(DesignOptions options, DesignOptions implied);

/// `implied`, with the options that the object holds.
DesignOptions request_from_json(const JsonField& object, DesignOptions implied);

}  // namespace dualis::file
