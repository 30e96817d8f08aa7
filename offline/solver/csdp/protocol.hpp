#pragma once

#include <cstdint>

// What passes over the socket between the library and the CSDP worker, in the machine's own byte order.
//
//   request   Request, block sizes (int32), right-hand sides (double), Entry list, wanted Entry list
//   replies   a Reply with code code_iterating after each iteration, then a final Reply and the wanted values (double)
namespace dualis::csdp {

/// The worker's end of the socket.
inline constexpr int worker_socket = 3;
/// Changes with this file, so that a worker from another release is refused.
inline constexpr std::int32_t protocol_version = 0x64750001;

struct Request {
  std::int32_t protocol;
  std::int32_t blocks;
  std::int64_t constraints;
  std::int64_t entries;
  std::int64_t wanted;
};

/// One entry of the upper triangle of a block, counted from 1. Matrix 0 is the objective, and the others are the
/// constraints. Entries come sorted, without repeats.
struct Entry {
  std::int32_t matrix, block, row, col;
  double value;
};

/// CSDP's own return codes, as far as they are told apart, and the worker's.
enum Code : std::int32_t { code_iterating = -1, code_solved = 0, code_primal_infeasible = 1, code_nearly_solved = 3 };

struct Reply {
  std::int32_t protocol;
  std::int32_t code;
  double primal;
  double dual;
};

}  // namespace dualis::csdp
