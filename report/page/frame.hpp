#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "report/page/scale.hpp"

namespace dualis::report {

/// The colour of series `index`, from Okabe and Ito's palette for colour-blind readers.
std::string_view colour(std::size_t index);

/// The stroke attributes of series `index`. Once the colours run out, dashes tell series apart.
std::string stroke_style(std::size_t index, bool dashed = false);

/// What all charts share: the title, the axes, the grid, the marks and the legend.
class Frame {
 public:
  /// In pixels.
  static constexpr double usual_height = 240;

  Frame(std::string title, Scale x, Scale y, double plot_height = usual_height);

  /// The width of the plot area in pixels.
  [[nodiscard]] double plot_width() const;

  /// Replaces the numbers along the x axis by these labels.
  void label_x(std::vector<Mark> labels) { x_ticks_ = std::move(labels); }

  /// Pixels from the left of the plot area, or NaN.
  [[nodiscard]] double x(double value) const;
  /// Pixels from the top of the plot area, or NaN.
  [[nodiscard]] double y(double value) const;
  /// The `y` of the plot area's lower edge.
  [[nodiscard]] double bottom() const { return plot_height_; }

  /// Adds a path, which is clipped to the plot area.
  void draw(std::string_view path, std::string_view style);
  /// Draws vertical markers and horizontal limits.
  void mark(const std::vector<Mark>& markers, const std::vector<Mark>& limits);
  /// Adds an entry to the legend, shown as a stroke in this style, unless the name is empty or already there.
  void explain(const std::string& name, std::string style);

  /// The finished chart.
  [[nodiscard]] std::string svg() const;

 private:
  struct Entry {
    std::string name;
    std::string style;
  };

  [[nodiscard]] std::string axes() const;
  [[nodiscard]] std::string legend(double& height) const;

  std::string title_;
  Scale x_;
  Scale y_;
  std::vector<Mark> x_ticks_;
  std::vector<Mark> y_ticks_;
  double plot_height_;
  double left_;
  std::string plot_;
  std::vector<Entry> legend_;
};

}  // namespace dualis::report
