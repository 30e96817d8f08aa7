#pragma once

#include <unistd.h>

#include "tests/support/process.hpp"

namespace dualis::test {

/// The browser for tests: $DUALIS_CHROMIUM, or `chromium` on the PATH.
inline std::string browser() {
  const char* chosen = std::getenv("DUALIS_CHROMIUM");
  return chosen != nullptr ? chosen : "chromium";
}

/// Loads an HTML or SVG file in headless Chromium, and returns the document as the browser understood it. The test
/// fails if the browser does, or if it reports a problem with the page, such as a bad path or a blocked resource.
inline std::string load_in_browser(const std::filesystem::path& page) {
  const Scratch profile;
  const Outcome outcome = shell(
      profile, "timeout 120 " + quoted(std::filesystem::path(browser())) + (geteuid() == 0 ? " --no-sandbox" : "") +
                   " --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
                   " --disable-component-update --disable-sync --enable-logging=stderr --user-data-dir=profile"
                   " --dump-dom " +
                   quoted(std::filesystem::absolute(page)));
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(outcome.err.find(":CONSOLE"), std::string::npos) << outcome.err;
  EXPECT_EQ(outcome.out.find("<parsererror"), std::string::npos) << outcome.out;
  return outcome.out;
}

/// How often `part` occurs in `text`.
inline std::size_t occurrences(std::string_view text, std::string_view part) {
  std::size_t count = 0;
  for (std::size_t at = text.find(part); at != std::string_view::npos; at = text.find(part, at + part.size())) ++count;
  return count;
}

}  // namespace dualis::test

/// Skips the test where there is no browser, and fails it there under CI=true.
#define DUALIS_NEEDS_BROWSER()                                                                   \
  if (::dualis::test::shell({}, "command -v '" + ::dualis::test::browser() + "'").status != 0) { \
    const char* ci = std::getenv("CI");                                                          \
    if (ci != nullptr && std::string_view(ci) == "true") FAIL() << "Chromium is absent";         \
    GTEST_SKIP() << "Chromium is absent";                                                        \
  }                                                                                              \
  static_assert(true)
