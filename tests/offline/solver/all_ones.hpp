#pragma once

#include <gtest/gtest.h>

#include "dualis/offline/matrix.hpp"
#include "offline/solver/csdp/sdp.hpp"

namespace dualis::test {

/// Maximises the sum of the entries of a matrix with a unit diagonal, which gives all ones.
inline csdp::Sdp all_ones() {
  csdp::Sdp sdp;
  const int block = sdp.add_block(5);
  for (Index j = 0; j < 5; ++j) {
    for (Index i = 0; i < j; ++i) sdp.maximise({block, i, j}, 1);
  }
  for (Index j = 0; j < 5; ++j) {
    sdp.constrain(1);
    sdp.add_term({block, j, j}, 1);
  }
  sdp.want({block, 1, 3});
  EXPECT_TRUE(sdp.finish());
  return sdp;
}

}  // namespace dualis::test
