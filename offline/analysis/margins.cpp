// The margins from each input's sensitivity S = 1 / (1 + L), which has no pole on the circle even where the loop gain L
// does (docs/method.md, "Margins").
//
//   gain    Where S is real, the factor S / (S - 1) puts L on -1.
//   phase   Where Re S = ½, L has modulus 1 and the phase -2 arg S.
//
// The certificate's walk, or a large loop's poles, give intervals on which S is a polynomial to many digits, and the
// crossings are its roots.
#include "dualis/offline/margins.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "dualis/offline/certificate.hpp"
#include "dualis/support/error.hpp"
#include "offline/analysis/judged.hpp"
#include "offline/analysis/modes.hpp"
#include "offline/certificate/dissipation.hpp"
#include "offline/certificate/interpolation.hpp"
#include "offline/certificate/sensitivity.hpp"

namespace dualis {
namespace {

using Complex = std::complex<double>;
using linalg::lane_count;
using std::numbers::pi;

// Each interval is searched in this many pieces, and a crossing or a peak in this many halvings of one.
constexpr int pieces = 24;
constexpr int halvings = 40;
// A factor beyond this, or below its inverse, is rounding: L is zero or infinite there.
constexpr double widest_factor = 1e6;

// A polynomial over an interval of frequencies, by its Bernstein coefficients.
class Curve {
 public:
  using Coefficients = Eigen::Matrix<Complex, lane_count, 1>;

  Curve(double from, double to, Coefficients bernstein) : start(from), end(to), terms_(std::move(bernstein)) {
    double binomial = 1;
    for (Index i = 0; i < lane_count; ++i) {
      terms_[i] *= binomial;
      binomial *= static_cast<double>(lane_count - 1 - i) / static_cast<double>(i + 1);
    }
  }

  // Σ terms(i) sⁱ (1 - s)ⁿ⁻ⁱ, nested as in Horner's rule. No weight is negative, so nothing cancels.
  Complex operator()(double frequency) const {
    const double share = (frequency - start) / (end - start);
    Complex sum = terms_[0];
    double power = 1;
    for (Index i = 1; i < lane_count; ++i) sum = sum * (1 - share) + terms_[i] * (power *= share);
    return sum;
  }

  const double start;
  const double end;

 private:
  Coefficients terms_;
};

// Where `above` changes its answer between two frequencies.
template <class Test>
double crossing(double low, double high, Test above) {
  const bool at_high = above(high);
  for (int i = 0; i < halvings; ++i) {
    const double middle = (low + high) / 2;
    (above(middle) == at_high ? high : low) = middle;
  }
  return high;
}

// Follows one input's sensitivity from 0 to π.
class MarginFinder {
 public:
  MarginFinder(std::string input, double period) : period_(period), found_{std::move(input)} {}

  void follow(const Curve& S) {
    if (S.start == 0) {
      last_ = S(0).real();
      note_peak(0, last_);
      note_real(0, last_.real());
    }
    const double step = (S.end - S.start) / pieces;
    for (int piece = 0; piece < pieces; ++piece) {
      const double from = S.start + piece * step;
      const Complex value = S(from + step);
      if ((value.imag() > 0) != (last_.imag() > 0) && from > 0) {
        const double at = crossing(from, from + step, [&](double w) { return S(w).imag() > 0; });
        note_real(at, S(at).real());
      }
      if ((value.real() > 0.5) != (last_.real() > 0.5)) {
        const double at = crossing(from, from + step, [&](double w) { return S(w).real() > 0.5; });
        note_crossover(at, S(at));
      }
      note_peak(from + step, value);
      last_ = value;
    }
  }

  // With |L| > 1 at π, part of a step's delay mixes two samples of opposite sign, and can take L to -1 there.
  Margins finish() {
    note_real(pi, last_.real());
    if (last_.real() < 0.5) note_delay(0.5 / (1 - last_.real()));
    return found_;
  }

 private:
  [[nodiscard]] double hertz(double frequency) const { return frequency / (2 * pi * period_); }

  void note_peak(double frequency, Complex S) {
    if (std::abs(S) <= found_.peak_sensitivity) return;
    found_.peak_sensitivity = std::abs(S);
    found_.peak_hz = hertz(frequency);
  }

  void note_real(double frequency, double S) {
    const double factor = S / (S - 1);
    if (factor > 1 && factor < found_.gain_high.value_or(widest_factor)) {
      found_.gain_high = factor;
      found_.gain_high_hz = hertz(frequency);
    } else if (factor < 1 && factor > found_.gain_low.value_or(1 / widest_factor)) {
      found_.gain_low = factor;
      found_.gain_low_hz = hertz(frequency);
    }
  }

  void note_crossover(double frequency, Complex S) {
    const double lag = pi - 2 * std::arg(S);  // That takes L to -1: from 0 to 2π.
    const double degrees = std::min(lag, 2 * pi - lag) * 180 / pi;
    if (!found_.phase_deg || degrees < *found_.phase_deg) {
      found_.phase_deg = degrees;
      found_.crossover_hz = hertz(frequency);
    }
    note_delay(lag / frequency);
  }

  void note_delay(double steps) { found_.delay_s = std::min(steps * period_, found_.delay_s.value_or(INFINITY)); }

  double period_;
  Margins found_;
  Complex last_;
};

std::vector<Margins> find_margins(const Model& model, const rt::ControlLaw& controller, const Budget& budget) {
  const auto [problem, taps] = unweighted(model, controller);
  ClosedLoop loop = close_unit_loop(problem, taps);
  std::optional<ModalSensitivities> modes;
  if (problem.layout.lags == 1 && is_large_and_static(loop)) modes.emplace(problem, loop);
  std::vector<double> edges = modes ? modes->edges() : std::vector<double>();
  // Poles that are inaccurate may seem unstable. The walk then decides.
  if (!modes || (edges.empty() && !modes->accurate())) edges = resolving_edges(problem, loop, budget);
  std::vector<Margins> result;
  std::vector<MarginFinder> finders;
  for (const std::string& input : model.inputs) {
    result.push_back({input});
    finders.emplace_back(input, period_of(model, controller));
  }
  if (edges.empty()) return result;

  Sensitivities sensitivities(problem, loop);
  for (std::size_t i = 1; i < edges.size(); ++i) {
    budget.check();
    const double half = (edges[i] - edges[i - 1]) / 2;
    const linalg::Lanes nodes = edges[i - 1] + half + half * interpolation().nodes;
    const Eigen::MatrixXcd values = modes && modes->accurate() ? modes->at(nodes) : sensitivities.at(nodes);
    Index input = 0;
    for (MarginFinder& finder : finders) {
      finder.follow({edges[i - 1], edges[i], interpolation().to_bernstein.lazyProduct(values.col(input++))});
    }
  }
  std::ranges::transform(finders, result.begin(), &MarginFinder::finish);
  return result;
}

}  // namespace

std::vector<Margins> margins(const Model& model, const rt::ControlLaw& controller, std::optional<double> time_limit,
                             const std::atomic<bool>* cancel) {
  validate(model);
  rt::validate(controller);
  require_compatible(model, controller);
  try {
    return find_margins(supported(model), controller, Budget::from_now(time_limit, cancel));
  } catch (const Interruption& interruption) {
    if (interruption.cancelled) throw Cancelled();
    throw std::runtime_error(
        fmt::format("the time limit of {:g} s passed before the margins were found", time_limit.value_or(0)));
  }
}

std::vector<std::string> margin_warnings(const std::vector<Margins>& margins, std::optional<double> peak_limit) {
  constexpr double clearly_beyond = 1.05;
  const auto worst = std::ranges::max_element(margins, {}, &Margins::peak_sensitivity);
  const double peak = worst == margins.end() ? 0 : worst->peak_sensitivity.value_or(0);
  if (peak_limit && peak > clearly_beyond * *peak_limit) {
    return {fmt::format(R"(the sensitivity of "{}" peaks at {:.3g}, beyond the --peak-sensitivity of {:g} that was )"
                        "proved on another model. Design again on the model that the log supports.",
                        worst->input, peak, *peak_limit)};
  }
  if (peak <= wary_peak_sensitivity) return {};
  return {fmt::format(
      R"(the margins are thin: the sensitivity of "{}" peaks at {:.3g}, so a change of {:.0f}% in the )"
      "machine's response can make the loop unstable.{}",
      worst->input, peak, 100 / peak,
      std::isfinite(peak_limit.value_or(INFINITY)) ? "" : " Design with --peak-sensitivity 2 to leave room.")};
}

}  // namespace dualis
