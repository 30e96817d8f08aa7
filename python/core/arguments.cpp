#include "python/core/arguments.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "dualis/offline/tune.hpp"
#include "dualis/support/error.hpp"
#include "support/text_file.hpp"
#include "tasks/design.hpp"

namespace dualis::python {
namespace {

// Python keeps the word "from" for itself.
std::string keyword_of(std::string_view name) { return name == "from" ? "from_" : std::string(name); }

bool is_text(py::handle value) { return py::isinstance<py::str>(value); }

// Sets one option from a value that the package has made plain: NumPy's arrays and numbers are lists and numbers by
// now.
struct Store {
  std::string keyword;
  py::handle value;
  const Signals* signals;

  [[noreturn]] void refuse(const std::string& wanted) const {
    throw InputError(
        fmt::format("{} has {}, but needs {}", keyword, file::excerpt(std::string(py::repr(value))), wanted));
  }

  [[nodiscard]] double number(py::handle one, const std::string& wanted) const {
    if (PyBool_Check(one.ptr()) || (!py::isinstance<py::float_>(one) && !py::isinstance<py::int_>(one))) refuse(wanted);
    const double result = py::float_(py::reinterpret_borrow<py::object>(one));
    if (std::isnan(result)) refuse(wanted);
    return result;
  }

  // A lone number stands for all of them.
  [[nodiscard]] std::vector<double> numbers(std::size_t count, const std::string& wanted) const {
    if (!py::isinstance<py::list>(value)) return std::vector(count, number(value, wanted));
    std::vector<double> result;
    for (const py::handle one : value) result.push_back(number(one, wanted));
    return result;
  }

  void operator()(Option::Switch on) const {
    if (!PyBool_Check(value.ptr())) refuse("True or False");
    *on = value.cast<bool>();
  }
  void operator()(const Option::Word& word) const {
    const auto found = std::ranges::find(word.words, is_text(value) ? value.cast<std::string>() : "");
    if (found == word.words.end()) refuse(fmt::format("one of {}", fmt::join(word.words, "|")));
    word.set(static_cast<std::size_t>(found - word.words.begin()));
  }
  void operator()(Option::Text text) const {
    if (PyBool_Check(value.ptr()) || (!is_text(value) && !py::isinstance<py::int_>(value))) refuse("a string");
    *text = py::module_::import("os").attr("fsencode")(py::str(value)).cast<std::string>();
  }
  void operator()(const Option::Number& real) const { real.set(number(value, "a number, such as 0.5 or 1e-3")); }
  void operator()(const Option::Count& count) const {
    if (count.automatic != nullptr && is_text(value) && value.cast<std::string>() == "auto")
      return count.set_automatic();
    // The range is left to the library, whose message gives the rule. This only keeps the number within its field.
    const std::int64_t most = std::max<std::int64_t>(count.most, std::numeric_limits<int>::max());
    const std::string wanted = count.automatic != nullptr ? R"(a whole number or "auto")" : "a whole number";
    const double real = number(value, wanted);
    if (!std::isfinite(real) || real != std::floor(real)) refuse(wanted);
    const py::int_ whole(py::reinterpret_borrow<py::object>(value));
    if (real < 0) refuse("a whole number of at least 0");
    if (whole > py::int_(most)) refuse(fmt::format("a whole number of at most {}", most));
    count.set(whole.cast<std::int64_t>());
  }
  void operator()(const Option::PerInput& list) const {
    if (signals != nullptr) *list.field = numbers(signals->inputs.size(), "a number for each input, or one for all");
  }
  void operator()(Option::PerState values) const {
    if (signals == nullptr) return;
    values->clear();
    const bool may_choose = keyword == "integral";
    const std::string wanted = "a dict of numbers by the states' names, or a number for each state";
    const auto is_name = [](py::handle one) { return is_text(one); };
    if (py::isinstance<py::dict>(value)) {
      for (const auto& [state, one] : value.cast<py::dict>()) {
        values->push_back({py::str(state), may_choose && one.is_none() ? chosen_weight : number(one, wanted)});
      }
    } else if (may_choose && is_text(value)) {
      values->push_back({py::str(value), chosen_weight});
    } else if (may_choose && py::isinstance<py::list>(value) && std::all_of(value.begin(), value.end(), is_name)) {
      for (const py::handle state : value) values->push_back({py::str(state), chosen_weight});
    } else {
      // One number is not spread over states, which seldom share a unit.
      const std::vector<double> all = numbers(1, wanted);
      tasks::require_count(keyword, all.size(), signals->states);
      for (std::size_t i = 0; i < all.size(); ++i) values->push_back({signals->states[i], all[i]});
    }
  }
  void operator()(Option::Span range) const {
    const std::string wanted = "{state: (low, high)}, for one state";
    if (!py::isinstance<py::dict>(value) || py::len(value) != 1) refuse(wanted);
    const auto [state, ends] = *value.cast<py::dict>().begin();
    if (!py::isinstance<py::sequence>(ends) || py::len(ends) != 2) refuse(wanted);
    const auto pair = ends.cast<py::sequence>();
    *range = {py::str(state), number(pair[0], wanted), number(pair[1], wanted)};
  }
};

// An option's kind, words and default.
struct Describe {
  static py::tuple plain(const char* kind, const py::object& by_default = py::none()) {
    return py::make_tuple(kind, py::list(), by_default);
  }

  py::tuple operator()(Option::Switch on) const { return plain("switch", py::bool_(*on)); }
  py::tuple operator()(const Option::Word& word) const {
    return py::make_tuple("word", word.words, word.present.empty() ? py::none() : py::cast(word.present));
  }
  py::tuple operator()(Option::Text /*text*/) const { return plain("text"); }
  py::tuple operator()(const Option::Number& real) const { return plain("number", py::cast(real.get())); }
  py::tuple operator()(const Option::Count& count) const {
    if (count.automatic == nullptr) return plain("count", py::cast(count.get()));
    return plain("count_or_auto", count.is_automatic() ? py::cast("auto") : py::cast(count.get()));
  }
  py::tuple operator()(const Option::PerInput& /*list*/) const { return plain("per_input"); }
  py::tuple operator()(Option::PerState /*values*/) const { return plain("per_state"); }
  py::tuple operator()(Option::Span /*range*/) const { return plain("span"); }
};

[[noreturn]] void refuse_keyword(const std::string& keyword, const OptionTable& table) {
  std::vector<std::string> known;
  for (const Option& option : table) known.push_back(keyword_of(option.name));
  const auto near =
      py::module_::import("difflib").attr("get_close_matches")(keyword, known, 1).cast<std::vector<std::string>>();
  throw py::type_error(fmt::format("there is no option '{}'. {}", keyword,
                                   near.empty() ? fmt::format("There are {}", fmt::join(known, ", "))
                                                : fmt::format("Did you mean '{}'?", near.front())));
}

}  // namespace

void store(const py::dict& arguments, const OptionTable& table, const Signals* signals) {
  std::set<std::string_view> given;
  for (const auto& [key, value] : arguments) {
    const std::string keyword = py::str(key);
    const auto option = std::ranges::find(table, keyword, [](const Option& one) { return keyword_of(one.name); });
    if (option == table.end()) refuse_keyword(keyword, table);
    if (value.is_none()) continue;
    std::visit(Store{keyword, value, signals}, option->value);
    if (value.ptr() != Py_False) given.insert(option->name);
  }
  for (const Option& option : table) {
    if (!given.contains(option.name)) continue;
    if (option.needs != nullptr && !given.contains(option.needs)) {
      throw InputError(fmt::format("{} requires {}", option.name, option.needs));
    }
    if (option.excludes != nullptr && given.contains(option.excludes)) {
      throw InputError(fmt::format("{} excludes {}", option.name, option.excludes));
    }
  }
}

py::list describe(const OptionTable& table) {
  py::list rows;
  for (const Option& option : table) {
    const py::tuple about = std::visit(Describe(), option.value);
    rows.append(py::make_tuple(keyword_of(option.name), about[0], about[1], about[2], option.help));
  }
  return rows;
}

OptionTable joined(const std::vector<OptionTable>& tables) {
  OptionTable all;
  for (const OptionTable& table : tables) all.insert(all.end(), table.begin(), table.end());
  return all;
}

Rows rows_of(const Matrix& matrix) {
  Rows rows;
  for (const auto row : matrix.rowwise()) rows.emplace_back(row.begin(), row.end());
  return rows;
}

Matrix matrix_of(const Rows& rows) {
  Matrix matrix(std::ssize(rows), rows.empty() ? 0 : std::ssize(rows.front()));
  Index i = 0;
  for (const std::vector<double>& row : rows) {
    if (std::ssize(row) != matrix.cols()) throw InputError("the rows of a matrix must have the same length");
    std::ranges::copy(row, matrix.row(i++).begin());
  }
  return matrix;
}

}  // namespace dualis::python
