// dualis-link
//
// A rig over loopback UDP, from the machine's side: the time from sending a line to having its answer. The baseline is
// a bare echo, which only receives a datagram and sends it back. Each is a process of its own, and they take turns.
// The machine keeps one core to itself. Both run with the ordinary policy, and then with a real-time priority.
#include <arpa/inet.h>
#include <fmt/format.h>
#include <sched.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <csignal>
#include <filesystem>
#include <thread>

#include "dualis/live/drive.hpp"
#include "support/descriptor.hpp"

namespace dualis::bench {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr std::chrono::microseconds period{100};
constexpr int lines_per_turn = 10'000;
constexpr int turns = 10;
constexpr double most_ratio = 1.2;
// The loop holds the rate if it misses no larger a share of the periods than the echo does, plus this.
constexpr double most_further_misses = 0.001;

file::Descriptor loopback_socket(sockaddr_in& address) {
  auto socket = file::Descriptor::adopt(::socket(AF_INET, SOCK_DGRAM, 0));
  address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  auto* any = reinterpret_cast<sockaddr*>(&address);
  if (bind(socket.number(), any, size) != 0 || getsockname(socket.number(), any, &size) != 0) {
    throw std::runtime_error("cannot listen on loopback");
  }
  return socket;
}

[[noreturn]] void echo(int socket, const rt::SchedulingRequest& scheduling) {
  const rt::RealTimeScope scope(scheduling);
  std::array<char, 256> bytes{};
  for (;;) {
    sockaddr_in sender{};
    socklen_t size = sizeof sender;
    auto* any = reinterpret_cast<sockaddr*>(&sender);
    const ssize_t count = recvfrom(socket, bytes.data(), bytes.size(), 0, any, &size);
    if (count > 0) sendto(socket, bytes.data(), static_cast<std::size_t>(count), 0, any, size);
  }
}

// All that `dualis drive --record` does, with a PID.
[[noreturn]] void drive(std::uint16_t port, const rt::SchedulingRequest& scheduling) {
  const live::Rig rig{.address = live::Udp{fmt::format("127.0.0.1:{}", port)},
                      .states = {"angle"},
                      .inputs = {"volts"},
                      .dt = std::chrono::duration<double>(period).count(),
                      .input_min = {-12},
                      .input_max = {12},
                      .safe_input = {0},
                      .envelope = rt::Envelope{{-3}, {3}},
                      .timeout = 1,
                      .rough = {.pids = {{.kp = 60, .ki = 300, .kd = 0.09, .filter = 0.0003}}},
                      .scheduling = scheduling};
  const auto log = std::filesystem::temp_directory_path() / fmt::format("dualis-link-{}.csv", getpid());
  live::DriveOptions options;
  options.dither.std_dev = {1};
  options.record = log;
  live::drive(rig, options);
  std::filesystem::remove(log);
  _exit(0);
}

struct Tally {
  std::vector<double> microseconds;  // Of the answers that came within their period.
  int lines = 0;

  [[nodiscard]] double quantile(double share) {
    std::ranges::sort(microseconds);
    return microseconds.at(static_cast<std::size_t>(share * static_cast<double>(microseconds.size())));
  }
  [[nodiscard]] double missed() const { return 1 - static_cast<double>(microseconds.size()) / lines; }
};

// The machine never sleeps, as a board does not.
void play_machine(const sockaddr_in& peer, Tally& tally) {
  sockaddr_in own{};
  const file::Descriptor socket = loopback_socket(own);
  std::array<char, 256> answer{};
  const auto start = Clock::now();
  for (std::int64_t n = 0; n < lines_per_turn; n = (Clock::now() - start) / period + 1) {
    const std::string line = fmt::format("{},{:.6f}\n", n, 0.01 * std::sin(static_cast<double>(n)));
    const std::string_view count(line.data(), line.find(',') + 1);
    while (Clock::now() < start + n * period) continue;
    const auto sent = Clock::now();
    sendto(socket.number(), line.data(), line.size(), 0, reinterpret_cast<const sockaddr*>(&peer), sizeof peer);
    ++tally.lines;
    while (Clock::now() < start + (n + 1) * period) {
      const ssize_t size = recv(socket.number(), answer.data(), answer.size(), MSG_DONTWAIT);
      if (size <= 0 || !std::string_view(answer.data(), static_cast<std::size_t>(size)).starts_with(count)) continue;
      tally.microseconds.push_back(std::chrono::duration<double, std::micro>(Clock::now() - sent).count());
      break;
    }
  }
}

void keep_to_cores(int first, int end) {
  cpu_set_t cores;
  CPU_ZERO(&cores);
  for (int core = first; core < end; ++core) CPU_SET(core, &cores);
  sched_setaffinity(0, sizeof cores, &cores);
}

void take_turn(bool bare, const rt::SchedulingRequest& scheduling, Tally& tally) {
  sockaddr_in address{};
  file::Descriptor socket = loopback_socket(address);
  if (!bare) socket.close();
  const pid_t child = fork();
  if (child < 0) throw std::runtime_error("cannot start a process");
  if (child == 0) {
    keep_to_cores(1, CPU_SETSIZE);
    bare ? echo(socket.number(), scheduling) : drive(ntohs(address.sin_port), scheduling);
  }
  keep_to_cores(0, 1);
  std::this_thread::sleep_for(200ms);
  play_machine(address, tally);
  kill(child, SIGTERM);
  waitpid(child, nullptr, 0);
}

bool compare(const char* title, const rt::SchedulingRequest& scheduling) {
  Tally bare, ours;
  for (int turn = 0; turn < 2 * turns; ++turn) take_turn(turn % 2 == 0, scheduling, turn % 2 == 0 ? bare : ours);
  fmt::print("\n{:<16}median       99%   too late for 10 kHz\n", title);
  for (const auto& [name, tally] : {std::pair{"bare echo", &bare}, {"dualis drive", &ours}}) {
    fmt::print("{:<13}{:6.2f} µs {:6.2f} µs {:14.3f}%\n", name, tally->quantile(0.5), tally->quantile(0.99),
               100 * tally->missed());
  }
  const double ratio = ours.quantile(0.5) / bare.quantile(0.5);
  const double further = ours.missed() - bare.missed();
  const auto verdict = [](bool met) { return met ? "met" : "MISSED"; };
  fmt::print("round trip over the echo's: {:.2f}, at most {}  {}\n", ratio, most_ratio, verdict(ratio <= most_ratio));
  fmt::print("periods missed beyond the echo's: {:.3f}%, at most {}%  {}\n", 100 * further, 100 * most_further_misses,
             verdict(further <= most_further_misses));
  return ratio <= most_ratio && further <= most_further_misses;
}

int run() {
  const bool ordinary = compare("Ordinary", {});
  const rt::SchedulingRequest urgent{.priority = 80};
  if (!rt::RealTimeScope(urgent).report().lacking.empty()) {
    fmt::print("There is no right to a real-time priority here.\n");
    return ordinary ? 0 : 1;
  }
  return compare("With priority", urgent) && ordinary ? 0 : 1;
}

}  // namespace
}  // namespace dualis::bench

int main() { return dualis::bench::run(); }
