#pragma once

#include "dualis/support/error.hpp"  // IWYU pragma: export
