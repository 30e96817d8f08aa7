#pragma once

#include <string_view>

// What exported code has around rt/core, with a `${key}` wherever the law has a say.
namespace dualis::c_templates {

/// NAME.h.
extern const std::string_view header;

/// The two pieces that a governor adds to it.
extern const std::string_view governor_sizes;
extern const std::string_view governor_functions;

/// The lines of NAME.h that refuse a `double` which is too short.
extern const std::string_view double_check;

/// NAME.c.
extern const std::string_view source;

}  // namespace dualis::c_templates
