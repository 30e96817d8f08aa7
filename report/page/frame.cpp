#include "report/page/frame.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "report/page/markup.hpp"
#include "support/text_file.hpp"

namespace dualis::report {
namespace {

// In pixels.
constexpr double width = 760;
constexpr double right = width - 28;
constexpr double top = 36;
constexpr double letter_width = 7.2;

constexpr std::size_t most_legend_entries = 24;

// Without its yellow, which is faint on white.
constexpr std::array<std::string_view, 7> palette{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                  "#e69f00", "#56b4e9", "#000000"};
constexpr std::array<std::string_view, 3> dashes{"6 4", "2 4", "9 4 2 4"};

// Far enough outside that a clipped line keeps its slope, and near enough for any renderer.
double bounded(double pixels) { return std::clamp(pixels, -1e5, 1e5); }

double text_width(std::string_view text) { return letter_width * static_cast<double>(file::characters(text)); }

std::string text_at(double x, double y, std::string_view attributes, std::string_view text) {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" {}>{}</text>\n", x, y, attributes, escaped(text));
}

std::string caption(const Axis& axis, std::size_t room) {
  const std::string name = file::excerpt(axis.name, room);
  return axis.unit.empty() ? name : fmt::format("{} ({})", name, axis.unit);
}

}  // namespace

std::string_view colour(std::size_t index) { return palette[index % palette.size()]; }

std::string stroke_style(std::size_t index, bool dashed) {
  const std::size_t round = index / palette.size() + (dashed ? 1 : 0);
  return fmt::format(R"(stroke="{}" stroke-width="1.6" stroke-dasharray="{}")", colour(index),
                     round == 0 ? "none" : dashes[(round - 1) % dashes.size()]);
}

Frame::Frame(std::string title, Scale x, Scale y, double plot_height)
    : title_(std::move(title)),
      x_(std::move(x)),
      y_(std::move(y)),
      x_ticks_(x_.ticks(10)),
      y_ticks_(y_.ticks(7)),
      plot_height_(plot_height) {
  double widest = 5 * letter_width;
  for (const Mark& tick : y_ticks_) widest = std::max(widest, text_width(tick.label));
  left_ = std::round(36 + widest);
}

double Frame::x(double value) const { return bounded((right - left_) * x_.share(value)); }

double Frame::y(double value) const { return bounded(plot_height_ * (1 - y_.share(value))); }

double Frame::plot_width() const { return right - left_; }

void Frame::draw(std::string_view path, std::string_view style) {
  if (!path.empty()) plot_ += fmt::format("<path d=\"{}\" {}/>\n", path, style);
}

void Frame::mark(const std::vector<Mark>& markers, const std::vector<Mark>& limits) {
  std::vector<std::string> labels;
  const auto draw_marks = [&](const std::vector<Mark>& marks, bool vertical) {
    std::set<double> taken;
    for (const Mark& mark : marks) {
      const double at = vertical ? x(mark.at) : y(mark.at);
      if (std::isnan(at) || !taken.insert(std::round(at)).second) continue;
      const auto kind = static_cast<std::size_t>(std::find(labels.begin(), labels.end(), mark.label) - labels.begin());
      if (kind == labels.size()) labels.push_back(mark.label);
      const std::string style = fmt::format(R"(stroke="#555" stroke-dasharray="{}")", dashes[kind % dashes.size()]);
      draw(vertical ? fmt::format("M{:.1f} 0V{}", at, plot_height_) : fmt::format("M0 {:.1f}H{}", at, width), style);
      explain(mark.label, style);
    }
  };
  draw_marks(limits, false);
  draw_marks(markers, true);
}

void Frame::explain(const std::string& name, std::string style) {
  if (name.empty() || std::any_of(legend_.begin(), legend_.end(), [&](const Entry& e) { return e.name == name; }))
    return;
  legend_.push_back({name, std::move(style)});
}

std::string Frame::axes() const {
  std::string grid;
  std::string labels;
  double free_from = 0;
  for (const Mark& tick : x_ticks_) {
    const double at = left_ + x(tick.at);
    if (std::isnan(at) || at - text_width(tick.label) / 2 < free_from) continue;
    free_from = at + text_width(tick.label) / 2 + 4;
    grid += fmt::format("M{:.1f} {}v{}", at, top, plot_height_ + 4);
    labels += text_at(at, top + plot_height_ + 18, R"(text-anchor="middle")", tick.label);
  }
  for (const Mark& tick : y_ticks_) {
    const double at = top + y(tick.at);
    if (std::isnan(at)) continue;
    grid += fmt::format("M{} {:.1f}H{}", left_ - 4, at, right);
    labels += text_at(left_ - 8, at + 4, R"(text-anchor="end")", tick.label);
  }
  labels += text_at((left_ + right) / 2, top + plot_height_ + 38, R"(text-anchor="middle")", caption(x_.axis(), 80));
  labels +=
      text_at(-top - plot_height_ / 2, 18, R"x(text-anchor="middle" transform="rotate(-90)")x", caption(y_.axis(), 40));
  return fmt::format(
      "<path d=\"{}\" stroke=\"#e4e4e4\"/>\n<path d=\"M{} {}v{}H{}\" stroke=\"#777\" fill=\"none\"/>\n{}", grid, left_,
      top, plot_height_, right, labels);
}

std::string Frame::legend(double& height) const {
  std::string text;
  double at = right;
  for (std::size_t i = 0; i < std::min(legend_.size(), most_legend_entries + 1); ++i) {
    const bool rest = i == most_legend_entries;
    const std::string name = rest ? fmt::format("and {} more", legend_.size() - i) : file::excerpt(legend_[i].name, 80);
    const double needed = 44 + text_width(name);
    if (at + needed > right) {
      at = left_;
      height += 20;
    }
    if (!rest) text += fmt::format("<path d=\"M{:.1f} {}h22\" {}/>\n", at, height - 14, legend_[i].style);
    text += text_at(at + 28, height - 10, "", name);
    at += needed;
  }
  return text;
}

std::string Frame::svg() const {
  double height = top + plot_height_ + 50;
  const std::string entries = legend(height);
  // The inner <svg> clips without an id, which would clash between the charts of a page.
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0}\" height=\"{1}\" viewBox=\"0 0 {0} {1}\" role=\"img\" "
      "font-family=\"system-ui, sans-serif\" font-size=\"12\" fill=\"#222\">\n<title>{2}</title>\n"
      "<rect width=\"{0}\" height=\"{1}\" fill=\"#fff\"/>\n{3}{4}"
      "<svg x=\"{5}\" y=\"{6}\" width=\"{7}\" height=\"{8}\" fill=\"none\" "
      "stroke-linejoin=\"round\">\n{9}</svg>\n{10}</svg>\n",
      width, height, escaped(title_),
      text_at(left_, 22, R"(font-size="14" font-weight="600")", file::excerpt(title_, 80)), axes(), left_, top,
      right - left_, plot_height_, plot_, entries);
}

}  // namespace dualis::report
