#include "sim/trials/rounds.hpp"

#include "dualis/support/error.hpp"
#include "offline/design/pool.hpp"

namespace dualis::sim {
namespace {

// A rank's answer ends in one of these, after its outcomes or its message.
constexpr char done = 'd', interrupted = 'i', refused = 'r', broken = 'b';

template <class T>
std::string to_bytes(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

template <class T>
void append_from_bytes(std::string_view bytes, std::vector<T>& values) {
  static_assert(std::is_trivially_copyable_v<T>);
  for (; bytes.size() >= sizeof(T); bytes.remove_prefix(sizeof(T)))
    bytes.copy(reinterpret_cast<char*>(&values.emplace_back()), sizeof(T));
}

}  // namespace

std::vector<Outcome> Rounds::play_here(std::int64_t first, std::int64_t count) const {
  const std::size_t strategies = player_.blank().strategies.size();
  std::vector<Outcome> outcomes(static_cast<std::size_t>(count) * strategies);
  run_on_pool(options_.threads, static_cast<std::size_t>(count), [&](std::size_t i) {
    if (!cancelled())
      player_.play(first + static_cast<std::int64_t>(i), std::span(outcomes).subspan(i * strategies, strategies));
  });
  return outcomes;
}

// An exception here would leave the other ranks waiting, so it travels to rank 0 as a message.
std::string Rounds::play_share(const std::string& order) const {
  std::vector<std::int64_t> round;
  append_from_bytes(order, round);
  const auto start_of = [&](int rank) { return round[0] + round[1] * rank / options_.cluster->size(); };
  const int rank = options_.cluster->rank();
  try {
    const std::string bytes = to_bytes(play_here(start_of(rank), start_of(rank + 1) - start_of(rank)));
    return bytes + (cancelled() ? interrupted : done);
  } catch (const InputError& error) {
    return std::string(error.what()) + refused;
  } catch (const std::exception& error) {
    return std::string(error.what()) + broken;
  }
}

std::optional<std::vector<Outcome>> Rounds::play(std::int64_t first, std::int64_t count) {
  Cluster* const cluster = options_.cluster;
  std::vector<Outcome> outcomes;
  if (cluster == nullptr) {
    outcomes = play_here(first, count);
  } else {
    for (std::string& answer : cluster->gather(play_share(cluster->broadcast(to_bytes(std::vector{first, count}))))) {
      const char verdict = answer.back();
      answer.pop_back();
      if (verdict == refused) throw InputError(answer);
      if (verdict == broken) throw std::runtime_error(answer);
      if (verdict == interrupted) return std::nullopt;
      append_from_bytes(answer, outcomes);
    }
  }
  // A design that was cancelled looks like one that failed, so the whole round is void.
  if (cancelled()) return std::nullopt;
  return outcomes;
}

void Rounds::dismiss() {
  if (options_.cluster != nullptr) options_.cluster->broadcast({});
}

void Rounds::serve() {
  Cluster& cluster = *options_.cluster;
  for (std::string order = cluster.broadcast({}); !order.empty(); order = cluster.broadcast({}))
    cluster.gather(play_share(order));
}

}  // namespace dualis::sim
