#pragma once

#include <string>
#include <string_view>

#include "report/page/chart.hpp"
#include "report/page/table.hpp"

namespace dualis::report {

/// One HTML file that needs no other, no network and no scripts, built from top to bottom. All text is escaped here.
class Page {
 public:
  explicit Page(std::string_view title);

  /// Starts a section under this heading.
  void section(std::string_view heading);
  /// Adds a paragraph.
  void paragraph(std::string_view text);
  /// Adds a warning, which stands out.
  void warning(std::string_view text);
  /// Adds a table, unless it has no rows.
  void table(const Table& table);

  /// Adds any kind of chart.
  template <typename Chart>
  void chart(const Chart& chart) {
    body_ += "<figure>\n" + svg(chart) + "</figure>\n";
  }

  /// The finished page.
  [[nodiscard]] std::string html() const;

 private:
  std::string title_;
  std::string body_;
};

}  // namespace dualis::report
