// matio brings HDF5 and a few dozen more libraries, which would slow the start of every program that links dualis. So
// it is loaded when the first MAT-file is read.
#include "logs/arrays/mat.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <matio.h>

#include <algorithm>
#include <mutex>
#include <span>

#include "dualis/support/error.hpp"
#include "logs/arrays/bytes.hpp"
#include "logs/arrays/mat_check.hpp"
#include "logs/arrays/mat_view.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

constexpr const char* an_object =
    "an object or a function, which MATLAB alone can read. Save its plain arrays, such as y = data.y and u = data.u of "
    "an iddata, or use writetable or writetimetable";

struct Matio {
  void* library = load();
  decltype(&Mat_Open) open = function<decltype(open)>("Mat_Open");
  decltype(&Mat_Close) close = function<decltype(close)>("Mat_Close");
  decltype(&Mat_VarReadNextInfo) next_header = function<decltype(next_header)>("Mat_VarReadNextInfo");
  decltype(&Mat_VarRead) read = function<decltype(read)>("Mat_VarRead");
  decltype(&Mat_VarFree) free = function<decltype(free)>("Mat_VarFree");
  decltype(&Mat_VarGetNumberOfFields) field_count = function<decltype(field_count)>("Mat_VarGetNumberOfFields");
  decltype(&Mat_VarGetStructFieldnames) field_names = function<decltype(field_names)>("Mat_VarGetStructFieldnames");
  decltype(&Mat_GetVersion) version = function<decltype(version)>("Mat_GetVersion");
  std::mutex in_use{};  // HDF5 may not be called from two threads.

  static void* load() {
    void* found = dlopen(DUALIS_MATIO_SONAME, RTLD_NOW | RTLD_LOCAL);
    return found != nullptr ? found : dlopen(DUALIS_MATIO_DIR "/" DUALIS_MATIO_SONAME, RTLD_NOW | RTLD_LOCAL);
  }

  template <class Function>
  Function function(const char* name) const {
    void* address = library != nullptr ? dlsym(library, name) : nullptr;
    if (address != nullptr) return reinterpret_cast<Function>(address);
    throw InputError(fmt::format("reading a MAT-file needs {}, which is not installed. Install matio. {}",
                                 DUALIS_MATIO_SONAME, mat_advice));
  }
};

Matio& matio() {
  static Matio loaded;
  return loaded;
}

using MatFile = std::unique_ptr<mat_t, decltype(&Mat_Close)>;
using MatVariable = std::unique_ptr<matvar_t, decltype(&Mat_VarFree)>;

MatFile open_mat(const std::string& path) {
  MatFile file(matio().open(path.c_str(), MAT_ACC_RDONLY), matio().close);
  if (!file) refuse_damaged(path, "matio cannot open it. If it is of version 7.3, try saving it with -v7");
  return file;
}

// matio gives the data in the type of its class, and in this processor's byte order.
std::optional<Element> mat_element(const matvar_t& variable) {
  using enum Element::Kind;
  switch (variable.class_type) {
    case MAT_C_DOUBLE:
      return Element{real, 8};
    case MAT_C_SINGLE:
      return Element{real, 4};
    case MAT_C_INT8:
      return Element{signed_integer, 1};
    case MAT_C_INT16:
      return Element{signed_integer, 2};
    case MAT_C_INT32:
      return Element{signed_integer, 4};
    case MAT_C_INT64:
      return Element{signed_integer, 8};
    case MAT_C_UINT8:
      return Element{unsigned_integer, 1};
    case MAT_C_UINT16:
      return Element{unsigned_integer, 2};
    case MAT_C_UINT32:
      return Element{unsigned_integer, 4};
    case MAT_C_UINT64:
      return Element{unsigned_integer, 8};
    default:
      return std::nullopt;
  }
}

// Calls `visit(name, leaf)` for a variable, or for everything within a structure or a cell array. Where there are
// several structures or cells, each has its number from 1, as in "out.signals.2.values".
template <class Visit>
void visit_leaves(matvar_t& variable, const std::string& name, int depth, Visit& visit) {
  constexpr int deepest = 8;
  const bool structure = variable.class_type == MAT_C_STRUCT;
  if ((!structure && variable.class_type != MAT_C_CELL) || variable.data == nullptr || depth == deepest) {
    visit(name, variable);
    return;
  }
  const std::size_t fields = structure ? matio().field_count(&variable) : 1;
  char* const* field_names = structure ? matio().field_names(&variable) : nullptr;
  const std::span children(static_cast<matvar_t**>(variable.data), variable.nbytes / sizeof(matvar_t*));
  for (std::size_t i = 0; fields > 0 && i < children.size(); ++i) {
    if (children[i] == nullptr) continue;
    std::string inner = structure && children.size() == fields ? name : fmt::format("{}.{}", name, i / fields + 1);
    if (field_names != nullptr) inner.append(".").append(file::as_utf8(field_names[i % fields]));
    visit_leaves(*children[i], inner, depth + 1, visit);
  }
}

Array mat_array(const std::string& name, const matvar_t& leaf, std::size_t& bytes) {
  Array array{.name = name};
  const std::optional<Element> element = mat_element(leaf);
  if (!element || leaf.isComplex != 0 || leaf.dims == nullptr || leaf.rank < 1) {
    const bool object = leaf.class_type == MAT_C_OBJECT || leaf.class_type == MAT_C_FUNCTION ||
                        leaf.class_type == MAT_C_OPAQUE || leaf.class_type == MAT_C_EMPTY;
    array.unusable = object ? an_object : "no real numbers. Save plain arrays";
    return array;
  }
  array.element = *element;
  bytes = set_shape(array, {leaf.dims, leaf.dims + leaf.rank}, element->bytes, true);
  return array;
}

struct Variable {
  std::string path;
  std::string name;
  bool viewed;            // matio reaches it only through a `VariableView`.
  std::size_t bytes = 0;  // matio reads it whole, so the limit is on all of it.
};

std::string read_leaf(const Variable& whole, const std::string& leaf_name, std::size_t bytes) {
  require_within_limit(whole.bytes, whole.path);
  const std::lock_guard lock(matio().in_use);
  std::optional<VariableView> view;
  if (whole.viewed) view.emplace(matio().library, whole.path, whole.name);
  const MatFile file = open_mat(view ? view->path() : whole.path);
  const MatVariable variable(matio().read(file.get(), whole.name.c_str()), matio().free);
  std::string data;
  auto copy = [&](const std::string& name, const matvar_t& leaf) {
    if (name == leaf_name && leaf.data != nullptr && leaf.isComplex == 0 && mat_element(leaf) && leaf.nbytes == bytes) {
      data.assign(static_cast<const char*>(leaf.data), bytes);
    }
  };
  if (variable) visit_leaves(*variable, file::as_utf8(whole.name), 0, copy);
  if (data.size() != bytes) refuse_damaged(whole.path, fmt::format("\"{}\" cannot be read", file::excerpt(leaf_name)));
  return data;
}

void add_arrays(matvar_t& variable, const std::string& path, bool viewed, std::vector<Array>& arrays) {
  const auto whole = std::make_shared<Variable>(Variable{path, variable.name, viewed});
  auto add = [&](const std::string& name, const matvar_t& leaf) {
    std::size_t bytes = 0;
    arrays.push_back(mat_array(name, leaf, bytes));
    whole->bytes += bytes;
    arrays.back().storage =
        std::make_shared<const Storage>(Storage{bytes, [=] { return read_leaf(*whole, name, bytes); }});
    if (arrays.size() > max_log_columns) {
      throw InputError(fmt::format("{}: the file has more than the limit of {} arrays", path, max_log_columns));
    }
  };
  visit_leaves(variable, file::as_utf8(variable.name), 0, add);
}

}  // namespace

std::vector<Array> mat_arrays(const std::string& path) {
  check_mat_file(path);
  const std::lock_guard lock(matio().in_use);
  const MatFile file = open_mat(path);
  std::vector<std::string> unread;
  if (matio().version(file.get()) == MAT_FT_MAT73) unread = linked_variables(matio().library, path);
  std::vector<Array> arrays;
  bool objects = false;
  while (const MatVariable variable{matio().next_header(file.get()), matio().free}) {
    // A table or a timeseries is an object, whose data lies in a variable with no name.
    if (variable->name == nullptr || variable->name[0] == '\0') {
      objects = true;
      continue;
    }
    std::erase(unread, variable->name);
    add_arrays(*variable, path, false, arrays);
  }
  for (const std::string& name : unread) {
    const VariableView view(matio().library, path, name);
    const MatFile alone = open_mat(view.path());
    if (const MatVariable variable{matio().next_header(alone.get()), matio().free}) {
      add_arrays(*variable, path, true, arrays);
    } else {
      arrays.push_back({.name = file::as_utf8(name), .unusable = an_object});
    }
  }
  if (arrays.empty() && objects) throw InputError(fmt::format("{}: this holds only {}", path, an_object));
  return arrays;
}

}  // namespace dualis::logs
