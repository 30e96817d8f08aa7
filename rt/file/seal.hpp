#pragma once

#include <string>

#include "support/json_fields.hpp"

namespace dualis::rt {

/// The first version of a controller's file that must have a seal.
inline constexpr std::int64_t sealed_version = 3;

/// A digest of all that a document says, apart from its "seal". Its layout, the order of its fields and the way in
/// which a number is written do not change it. It shows an edit or damage, and is no defence against forgery.
std::string digest_of(const file::Json& root);

/// Seals the file of a controller that has just been proved.
void seal(file::Json& root);

/// Throws `InputError` if the file was changed after it was sealed. One from before seals passes.
void require_unbroken_seal(const file::JsonField& root);

}  // namespace dualis::rt
