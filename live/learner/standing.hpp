#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace dualis {

/// How the running controller stands with its supervisor, in a learner or in a commissioning.
enum class Standing : std::uint8_t {
  own,        ///< It is the rough one, which its owner answers for.
  probation,  ///< It is certified, and has yet to prove itself on the machine.
  trusted,    ///< It has.
  doubted,    ///< It has lost its certificate.
  tolerated,  ///< The same, and the user has been told that it runs on.
  failed,     ///< It failed its probation, and nothing has taken its place.
  stopped,    ///< The safe input has taken over for good.
};

/// What a supervisor finds, or does.
enum class Ruling : std::uint8_t {
  promote,    ///< A new certified controller takes over.
  pass,       ///< Its probation ends well,
  fail,       ///< or badly.
  confirm,    ///< It is certified on a later model too.
  doubt,      ///< It is not.
  change,     ///< The machine has changed, so nothing that was found so far holds.
  tolerate,   ///< It runs on without a certificate.
  restore,    ///< The last good one returns.
  fall_back,  ///< The rough one does.
  stop,       ///< The safe input does.
};

/// The supervisor's state machine. Any thread may call, and none waits for another.
class Supervision {
 public:
  explicit Supervision(Standing first = Standing::own) : standing_(first) {}

  void rule(Ruling ruling) noexcept {
    Standing now = standing_;
    while (!standing_.compare_exchange_weak(now, after(now, ruling))) {
    }
  }

  [[nodiscard]] Standing standing() const noexcept { return standing_; }

  /// It is no rough one, and nothing speaks against it.
  [[nodiscard]] bool certified() const noexcept {
    const Standing now = standing_;
    return now == Standing::probation || now == Standing::trusted;
  }

 private:
  static constexpr Standing after(Standing now, Ruling ruling) noexcept {
    using enum Standing;
    // clang-format off
    constexpr std::array<std::array<Standing, 7>, 10> transitions{{
        //               own        probation  trusted    doubted    tolerated  failed     stopped
        /* promote   */ {probation, probation, probation, probation, probation, probation, stopped},
        /* pass      */ {own,       trusted,   trusted,   doubted,   tolerated, failed,    stopped},
        /* fail      */ {own,       failed,    failed,    failed,    failed,    failed,    stopped},
        /* confirm   */ {own,       probation, trusted,   trusted,   trusted,   failed,    stopped},
        /* doubt     */ {own,       doubted,   doubted,   doubted,   tolerated, failed,    stopped},
        /* change    */ {own,       doubted,   doubted,   doubted,   tolerated, tolerated, stopped},
        /* tolerate  */ {own,       tolerated, tolerated, tolerated, tolerated, failed,    stopped},
        /* restore   */ {trusted,   trusted,   trusted,   trusted,   trusted,   trusted,   stopped},
        /* fall_back */ {own,       own,       own,       own,       own,       own,       stopped},
        /* stop      */ {stopped,   stopped,   stopped,   stopped,   stopped,   stopped,   stopped},
    }};
    // clang-format on
    return transitions[static_cast<std::size_t>(ruling)][static_cast<std::size_t>(now)];
  }

  std::atomic<Standing> standing_;
};

}  // namespace dualis
