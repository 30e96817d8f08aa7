#include "offline/statistics/distributions.hpp"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/tools/toms748_solve.hpp>

namespace dualis::stats {
namespace {

// By default Boost computes in long double, which is several times slower and differs between processors.
using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

}  // namespace

double chi2_quantile(double degrees, double tail) {
  return 2 * boost::math::gamma_q_inv(degrees / 2, tail, InDouble());
}

double chi2_tail(double degrees, double value) { return boost::math::gamma_q(degrees / 2, value / 2, InDouble()); }

double fisher_tail(double numerator_degrees, double denominator_degrees, double value) {
  const double x = denominator_degrees / (denominator_degrees + numerator_degrees * value);
  return boost::math::ibeta(denominator_degrees / 2, numerator_degrees / 2, x, InDouble());
}

double binomial_upper_bound(std::int64_t events, std::int64_t trials, double chance) {
  if (events >= trials) return 1;
  return boost::math::ibetac_inv(static_cast<double>(events + 1), static_cast<double>(trials - events), chance,
                                 InDouble());
}

double find_root(const std::function<double(double)>& function, double low, double high, double tolerance) {
  const auto snapped = [&](double x) {
    const double value = function(x);
    return std::abs(value) < tolerance ? 0 : value;
  };
  // Rounding can put a root that lies on an end just outside.
  const double at_low = snapped(low);
  if (at_low >= 0) return low;
  const double at_high = snapped(high);
  if (at_high <= 0) return high;
  boost::uintmax_t iterations = 100;
  const auto [left, right] = boost::math::tools::toms748_solve(
      snapped, low, high, at_low, at_high, boost::math::tools::eps_tolerance<double>(30), iterations, InDouble());
  return (left + right) / 2;
}

}  // namespace dualis::stats
