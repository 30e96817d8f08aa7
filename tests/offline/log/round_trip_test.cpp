#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>

#include "tests/offline/fit/simulated.hpp"
#include "tests/offline/log/rows.hpp"
#include "tests/support/encodings.hpp"

namespace dualis {
namespace {

// One of the ways in which a table is saved.
struct Dialect {
  char delimiter = *rc::gen::element(',', ';', '\t', '|', ' ');
  bool decimal_comma = *rc::gen::arbitrary<bool>();
  bool quote_all = *rc::gen::arbitrary<bool>();
  std::string line_end = *rc::gen::element<std::string>("\n", "\r\n", "\r", "\n\n");

  [[nodiscard]] std::string cell(const std::string& text) const {
    if (!quote_all && text.find_first_of(std::string("\"\n\t") + delimiter) == std::string::npos) return text;
    std::string quoted = "\"";
    for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
    return quoted + '"';
  }

  [[nodiscard]] std::string number(double value) const {
    std::string text = test::exact_text(value);
    if (decimal_comma) std::replace(text.begin(), text.end(), '.', ',');
    return cell(text);
  }

  [[nodiscard]] std::string line(const std::vector<std::string>& cells) const {
    std::string text;
    for (const std::string& one : cells) text += (text.empty() ? "" : std::string(1, delimiter)) + one;
    return text + line_end;
  }
};

TEST(LogProperty, AnyTableInAnyDialectReadsBackExactly) {
  EXPECT_TRUE(rc::check([] {
    const Dialect dialect;
    const auto words = rc::gen::container<std::string>(rc::gen::elementOf(std::string("ab1 ,;|\t\"#.")));
    const std::string name = std::string("x").append(*words) + "y";
    const std::string note = std::string("n").append(*words) + (dialect.delimiter == ' ' ? "" : "\n") + "z";
    std::string text = *rc::gen::element<std::string>("", "# made by a test\n", "A title\n\n");
    text += dialect.line({dialect.cell("u"), dialect.cell("note"), dialect.cell(name)});

    // The first row shows the decimal mark.
    std::vector<double> values{0.5, 0.25};
    std::string joints = "|";
    text += dialect.line({dialect.number(0.25), dialect.cell(note), dialect.number(0.5)});
    test::Normal normal(*rc::gen::arbitrary<std::uint64_t>());
    bool follows = true;
    for (int rows = *rc::gen::inRange(0, 3000); rows > 0; --rows) {
      const double x = normal() * std::pow(10.0, 10 * normal());
      const double u = std::round(1e4 * normal()) / 1e3;
      const bool missing = normal() > 2;
      text += dialect.line({dialect.number(u), dialect.cell(note), dialect.number(missing ? NAN : x)});
      if (!missing) {
        values.insert(values.end(), {x, u});
        joints += follows ? '-' : '|';
      }
      follows = !missing;
    }
    if (const int encoding = *rc::gen::inRange(0, 4); encoding >= 2) {
      text = test::utf16(u"\uFEFF" + std::u16string(text.begin(), text.end()), encoding == 2);
    }

    const test::Rows rows = test::read_rows(text, {.states = {name}, .inputs = {"u"}});
    RC_ASSERT(rows.joints == joints);
    RC_ASSERT(rows.values == values);
  }));
}

TEST(LogProperty, RowsSurviveEveryRefillOfTheBuffer) {
  const Matrix run = test::paper_run(150'000);
  const test::Rows rows =
      test::read_rows("a,b,c,d\n" + test::csv_rows(run), {.states = {"a", "b"}, .inputs = {"c", "d"}});
  EXPECT_TRUE(std::equal(rows.values.begin(), rows.values.end(), run.data(), run.data() + run.size()));
}

}  // namespace
}  // namespace dualis
