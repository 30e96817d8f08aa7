#include "report/page/page.hpp"

#include <fmt/format.h>

#include "report/page/markup.hpp"

namespace dualis::report {
namespace {

constexpr std::string_view style = R"(
body { max-width: 760px; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif; color: #222;
       background: #fff; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; }
h2 { font-size: 1.2rem; margin-top: 2rem; border-bottom: 1px solid #ccc; }
figure { margin: 1rem 0; break-inside: avoid; }
figure > svg { max-width: 100%; height: auto; }
.warning { padding: .5rem .8rem; border-left: 4px solid #d55e00; background: #fdf3ea; }
.table { margin: 1rem 0; overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #e4e4e4; text-align: right; }
th { vertical-align: bottom; }
th:first-child, td:first-child { padding-left: 0; text-align: left; }
.remarks th:last-child, .remarks td:last-child { text-align: left; }
)";

std::string table_row(const std::vector<std::string>& cells, std::string_view tag) {
  std::string row = "<tr>";
  for (const std::string& cell : cells) row += fmt::format("<{0}>{1}</{0}>", tag, escaped(cell));
  return row + "</tr>\n";
}

}  // namespace

Page::Page(std::string_view title) : title_(escaped(title)) {}

void Page::section(std::string_view heading) { body_ += fmt::format("<h2>{}</h2>\n", escaped(heading)); }

void Page::paragraph(std::string_view text) { body_ += fmt::format("<p>{}</p>\n", escaped(text)); }

void Page::warning(std::string_view text) {
  body_ += fmt::format("<p class=\"warning\">Warning: {}{}</p>\n", escaped(text), text.ends_with('.') ? "" : ".");
}

void Page::table(const Table& table) {
  if (table.rows.empty()) return;
  body_ += fmt::format("<div class=\"table{}\"><table>\n", table.remarks ? " remarks" : "");
  if (!table.header.empty()) body_ += table_row(table.header, "th");
  for (const std::vector<std::string>& row : table.rows) body_ += table_row(row, "td");
  body_ += "</table></div>\n";
}

std::string Page::html() const {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{0}</title>
<style>{1}</style>
</head>
<body>
<h1>{0}</h1>
{2}</body>
</html>
)",
                     title_, style, body_);
}

}  // namespace dualis::report
