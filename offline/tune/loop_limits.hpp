#pragma once

#include <array>
#include <vector>

#include "offline/problem/budget.hpp"
#include "offline/tune/aims.hpp"
#include "offline/tune/polynomials.hpp"
#include "offline/tune/tap_basis.hpp"

namespace dualis {

/// A model on the tuning's grid, for all the loops that are closed round it.
struct PlantSpectrum {
  /// Sixteen frequencies.
  struct Band {
    Batch delays;
    Batch plant, frictionless;  ///< [A -B]. The second is empty unless the log shows friction.
    Batch doubt;                ///< W: the model's error in w is Σ^½ times a standard normal matrix times W [y; u].
  };

  /// Of the model that the log supports. `most_lags` is that of any law that it will meet. Throws `Interruption`.
  PlantSpectrum(const Model& fitted, Grid points, Index most_lags, const Budget& budget);

  Grid grid;
  Matrix noise_root;  ///< Σ^½.
  std::vector<Band> bands;
};

/// The limits over frequency on the loops u = base + Q(z) w, as convex functions of the unknowns of Q.
class LoopLimits {
 public:
  /// The responses whose largest singular values are limited. The inputs count in their ranges.
  enum Response : std::uint8_t {
    sensitivity,
    complementary,
    frictionless,  ///< S without friction, to first order about the point of `linearise`.
    uncertainty,   ///< The loop that the model's error sees.
    reaction,      ///< The commands after a prediction error.
    response_count
  };

  /// A row of the table of limits: scale (‖response‖ + doubt ‖reaction‖) ≤ 1 at each frequency.
  struct Rule {
    Limit limit;
    Response response;
    Eigen::ArrayXd scale;
    bool doubted = false;  ///< Or else there is no second term.
  };

  /// offset + left Q right.
  struct Affine {
    Batch offset, left, right;
  };

  /// The spectrum and the basis must outlive it.
  LoopLimits(const PlantSpectrum& plant, const LawPolynomial& base, const TapBasis& basis, const Aims& aims);

  /// Takes the factors that are not affine in Q at this point: the loop without friction, and `doubt`.
  void linearise(const Vector& xi);
  /// Finds the value of every rule at every frequency, and each command's noise.
  void evaluate(const Vector& xi);

  /// These are for the point that was evaluated. The values have a row for each frequency and a column for each rule.
  [[nodiscard]] const Matrix& values() const { return values_; }
  [[nodiscard]] Vector slope(Index frequency, Index rule) const;
  /// As a multiple of its limit.
  [[nodiscard]] const Vector& noise() const { return noise_; }
  /// With an error of 1.
  [[nodiscard]] Figures figures() const;

  [[nodiscard]] const std::vector<Rule>& rules() const { return rules_; }
  /// For each input, the G with which the square of its `noise` is [ξ; 1]ᵀ G [ξ; 1].
  [[nodiscard]] const std::vector<Matrix>& noise_grams() const { return noise_grams_; }

 private:
  struct Band {
    Batch law;     // Of the base.
    Batch shapes;  // The basis, as a row.
    std::array<Affine, response_count> responses;
    Affine noise;     // The commands under the sensors' noise.
    Affine exposure;  // W [y; u] after a load.
    std::array<Batch, response_count> values;
  };

  [[nodiscard]] Eigen::VectorXcd slope_of(const Band& band, Index lane, const Eigen::RowVectorXcd& left,
                                          const Eigen::VectorXcd& right) const;
  [[nodiscard]] Vector norm_slope(Index frequency, Response response) const;
  [[nodiscard]] Matrix noise_gram(Index input) const;
  void evaluate(const Affine& response, const Batch& Q, Batch& result);
  [[nodiscard]] Lanes norms(const Batch& response);

  const PlantSpectrum& plant_;
  const TapBasis& basis_;
  double peak_;
  Matrix to_units_, to_ranges_;  // Of the inputs.
  std::vector<Band> bands_;
  std::vector<Rule> rules_;
  std::vector<Matrix> noise_grams_;
  Eigen::ArrayXd doubt_;  // So many deviations of the error in S, for a unit of the reaction.
  Matrix norms_, values_;
  Vector noise_;
  Batch Q_, work_, squared_;
};

/// Of a law with one tap, no derivatives and no more lags than the spectrum was made for. The error is 1.
Figures figures_of(const rt::ControlLaw& law, const PlantSpectrum& plant, const Aims& aims);

}  // namespace dualis
