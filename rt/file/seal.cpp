#include "rt/file/seal.hpp"

#include <array>
#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>

#include "dualis/support/error.hpp"
#include "support/digest.hpp"

namespace dualis::rt {
namespace {

constexpr const char* seal_key = "seal";

// Each value counts as it will be read back: a number that is not finite as null, and -0 as 0. A field that is null is
// one that is absent. The fields' digests are added, so that their order is free.
// NOLINTNEXTLINE(misc-no-recursion): no deeper than `max_json_depth`.
std::uint64_t digest_value(const file::Json& value) {
  if (value.is_number()) {
    const double number = value.get<double>() + 0.0;
    if (!std::isfinite(number)) return digest("null");
    std::array<char, 32> text{};
    return digest({text.data(), std::to_chars(text.begin(), text.end(), number, std::chars_format::scientific).ptr});
  }
  if (value.is_primitive()) return digest(value.dump(-1, ' ', false, file::Json::error_handler_t::replace));
  std::uint64_t hash = digest(value.type_name());
  for (auto item = value.begin(); item != value.end(); ++item) {
    const std::uint64_t own = digest_value(*item);
    if (value.is_array()) {
      hash = digest(std::to_string(own), hash);
    } else if (item.key() != seal_key && own != digest("null")) {
      hash += digest(item.key(), own);
    }
  }
  return hash;
}

}  // namespace

std::string digest_of(const file::Json& root) {
  constexpr int hexadecimal = 16;
  std::array<char, 16> text{};
  return {text.data(), std::to_chars(text.begin(), text.end(), digest_value(root), hexadecimal).ptr};
}

void seal(file::Json& root) {
  root["version"] = sealed_version;
  root[seal_key] = digest_of(root);
}

void require_unbroken_seal(const file::JsonField& root) {
  const auto version = root.find("version");
  const auto stated = root.find(seal_key);
  if (stated ? stated->text() == digest_of(root.json()) : !version || version->number() < sealed_version) return;
  throw InputError(root.place() +
                   ": the file was changed after its controller was proved, so its seal is broken. To prove it again "
                   "and seal it: dualis check MODEL CONTROLLER -o FILE");
}

}  // namespace dualis::rt
