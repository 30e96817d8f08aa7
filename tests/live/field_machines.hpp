#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

// Machines with the faults of real ones, which dualis meets only through a link.
namespace dualis::test {

/// One of them, and how it differs from the usual one of its kind.
struct Variant {
  std::string kind;  ///< "servo", "oven", "cartpole", or "encoders" for the cart-pole with no measured rates.
  double gain = 1;   ///< Multiplies the effect of its input,
  double lag = 1;    ///< and this its time constants and any dead time.
  std::uint64_t seed = 0;
  bool ideal = false;  ///< It has no noise, friction, dead band or steps in its sensors.
};

class FieldMachine {
 public:
  virtual ~FieldMachine() = default;
  virtual std::vector<double> measure() = 0;
  /// The first measurement as it really is.
  [[nodiscard]] virtual double truth() const = 0;
  /// Runs for a period. The load is in the input's units, and acts past any dead band.
  virtual void advance(double input, double load) = 0;
};

std::unique_ptr<FieldMachine> make_machine(const Variant& variant);

}  // namespace dualis::test
