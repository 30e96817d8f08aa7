#include "offline/fit/distributions.hpp"

#include <boost/math/special_functions/gamma.hpp>

namespace dualis::stats {
namespace {

// By default Boost computes in long double, which is several times slower and differs between processors.
using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

}  // namespace

double chi2_quantile(double degrees, double tail) {
  return 2 * boost::math::gamma_q_inv(degrees / 2, tail, InDouble());
}

double chi2_tail(double degrees, double value) { return boost::math::gamma_q(degrees / 2, value / 2, InDouble()); }

}  // namespace dualis::stats
