#pragma once

#include <string_view>

// The exported code, with a `${key}` wherever the law has a say. It mirrors rt/control/controller_state.cpp.
namespace dualis::c_templates {

/// NAME.h.
extern const std::string_view header;

/// The lines of NAME.h that refuse a `double` which is too short.
extern const std::string_view double_check;

/// NAME.c.
extern const std::string_view source;

/// The pieces that a governor adds to the header, in order, and that which it adds to the source.
extern const std::string_view governor_sizes;
extern const std::string_view governor_state;
extern const std::string_view governor_functions;
extern const std::string_view governor_source;

}  // namespace dualis::c_templates
