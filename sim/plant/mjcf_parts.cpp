// MuJoCo does not say which files it opened, so they are looked for in the text. A file too many does no harm.
#include "sim/plant/mjcf_parts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "dualis/support/error.hpp"
#include "sim/plant/mujoco.hpp"
#include "support/text_file.hpp"

namespace dualis::sim {
namespace {

namespace fs = std::filesystem;

// The values of an attribute, outside comments.
std::vector<std::string> attribute_values(std::string_view text, std::string_view name) {
  constexpr std::string_view blanks = " \t\r\n";
  std::vector<std::string> values;
  for (std::size_t at = 1; at < text.size(); ++at) {
    if (text.substr(at - 1, 4) == "<!--") at = std::min(text.find("-->", at), text.size() - 1);
    if (blanks.find(text[at - 1]) == std::string_view::npos || text.substr(at, name.size()) != name) continue;
    const std::size_t sign = text.find_first_not_of(blanks, at + name.size());
    if (sign == std::string_view::npos || text[sign] != '=') continue;
    const std::size_t open = text.find_first_not_of(blanks, sign + 1);
    if (open == std::string_view::npos || (text[open] != '"' && text[open] != '\'')) continue;
    at = std::min(text.find(text[open], open + 1), text.size());
    values.emplace_back(text.substr(open + 1, at - open - 1));
  }
  return values;
}

bool is_xml(const fs::path& path) { return path.extension() == ".xml" || path.extension() == ".mjcf"; }

}  // namespace

void require_no_plugin(const fs::path& mjcf) {
  std::vector<fs::path> files = mjcf_parts(mjcf);
  std::erase_if(files, [](const fs::path& path) { return !is_xml(path); });
  files.push_back(mjcf);
  for (const fs::path& path : files) {
    const std::vector<std::string> plugins = attribute_values(file::read_text_file(path), "plugin");
    if (plugins.empty()) continue;
    throw InputError(fmt::format(
        R"({}: the model needs the plugin "{}", and dualis loads none. Use MuJoCo's built-in elements in its place)",
        path.string(), file::excerpt(plugins.front())));
  }
}

std::vector<fs::path> mjcf_parts(const fs::path& mjcf) {
  std::vector<fs::path> found{mjcf.lexically_normal()};
  std::vector<fs::path> folders{mjcf.parent_path()};
  for (std::size_t next = 0; next < found.size(); ++next) {
    if (next > 0 && !is_xml(found[next])) continue;
    const std::string text = file::read_text_file(found[next]);
    folders.push_back(found[next].parent_path());
    for (const char* key : {"meshdir", "assetdir"}) {
      for (const std::string& folder : attribute_values(text, key)) folders.push_back(mjcf.parent_path() / folder);
    }
    for (const std::string& name : attribute_values(text, "file")) {
      for (const fs::path& folder : folders) {
        const fs::path path = (folder / name).lexically_normal();
        std::error_code error;
        if (fs::is_regular_file(path, error) && std::ranges::count(found, path) == 0) found.push_back(path);
      }
    }
  }
  found.erase(found.begin());
  return found;
}

}  // namespace dualis::sim
