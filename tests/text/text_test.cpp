#include "support/json_fields.hpp"
#include "support/text_file.hpp"
#include "tests/support/encodings.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::file {
namespace {

using namespace std::string_literals;
using test::mentions;
using test::refusal;

TEST(TextFile, EveryEncodingGivesTheSameText) {
  const std::string clean = "T (°C) = 1€\nrate = 2\n";
  const std::u16string wide = u"T (°C) = 1€\r\nrate = 2\r\n";
  for (const std::string& bytes : {clean, "\xEF\xBB\xBF" + clean, "T (\xB0\x43) = 1\x80\r\nrate = 2\r\n\x1A"s,
                                   "T (°C) = 1€\rrate = 2\r\r\n"s, test::utf16(wide, false), test::utf16(wide, true),
                                   test::utf16(u"\uFEFF" + wide, false), test::utf16(u"\uFEFF" + wide, true)}) {
    EXPECT_EQ(decode_text(bytes, "f"), clean);
  }
  EXPECT_EQ(decode_text("\xFF\xFE\0\0a\0\0\0\x03\xD7\x01\0"s, "f"), "a\U0001D703");
}

TEST(TextFile, PiecesMayEndAnywhere) {
  const std::string bytes = test::utf16(u"\uFEFFa\U0001D703\r\nb\r\n", false);
  TextDecoder decoder(bytes, "f");
  std::string text;
  for (const char byte : bytes) decoder.append({&byte, 1}, text);
  EXPECT_EQ(text, "a\U0001D703\nb\n");
}

TEST(TextFile, RefusesWhatIsNotText) {
  const test::Scratch folder;
  EXPECT_THAT(refusal([&] { read_text_file(folder / "absent"); }), mentions("absent", "No such file"));
  EXPECT_THAT(refusal([&] { read_text_file(folder.path()); }), mentions("folder"));
  EXPECT_THAT(refusal([&] { read_text_file(folder.write("a", "12345"), 4); }), mentions("limit of 4 bytes"));
  EXPECT_THAT(refusal([] { read_text_file("/dev/zero", 100'000); }), mentions("limit of 100000 bytes"));
  EXPECT_THAT(refusal([] { decode_text("PK\x03\x04...", "f"); }), mentions("spreadsheet"));
  EXPECT_THAT(refusal([] { decode_text("\xFF\xFEx\0y"s, "f"); }), mentions("cut short"));
  EXPECT_THAT(refusal([] { decode_text("first\nsecond\0"s, "f"); }), mentions("line 2", "zero byte"));
}

TEST(JsonFields, BadSyntaxIsRefusedWithItsLine) {
  const auto error = [](const std::string& text) { return refusal([&] { parse_json(text, "f.json"); }); };
  EXPECT_THAT(error("{\n\"A\": [1,\nNaN]}"), mentions("f.json, line 3", "NaN"));
  EXPECT_THAT(error("{\n\"A\": 1e999}"), mentions("line 2", "1e999"));
  EXPECT_THAT(error("{\"A\": 1,\n\"A\": 2}"), mentions("line 2", "\"A\" is given twice"));
  EXPECT_THAT(error("{\"A\": [1, 2"), mentions("cut short"));
  EXPECT_THAT(error(" \n"), mentions("empty"));
  EXPECT_THAT(error(std::string(1'000'000, '[')), mentions("nested deeper than the limit of 32"));
}

TEST(JsonFields, RefusesDocumentsThatWouldFillTheMemory) {
  const auto error = [](const std::string& item, std::size_t count) {
    std::string text = "[";
    for (std::size_t i = 0; i < count; ++i) text += item;
    return refusal([&] { parse_json(text + "0]", "f"); });
  };
  EXPECT_THAT(error("0,", max_json_values), mentions("limit of 4000000 values"));
  EXPECT_THAT(error("[],", max_json_parts), mentions("limit of 250000 lists"));
  EXPECT_THAT(error("{\"a\":0},", max_json_fields + 1), mentions("limit of 20000 fields"));
}

TEST(JsonFields, ErrorsNameTheFieldTheValueAndTheRule) {
  const JsonField root = parse_json(R"({"m": {"A": [[1, 2], [3, "4"]], "n": 1.5, "s": ["a", "a"]}})", "f.json");
  const JsonField m = root.at("m");
  EXPECT_EQ(refusal([&] { (void)m.at("A").matrix(); }),
            R"(f.json: m.A[1][1] is "4", but must be a number, without quotes)");
  EXPECT_THAT(refusal([&] { (void)m.at("n").integer(1, 9); }), mentions("m.n is 1.5", "whole number from 1 to 9"));
  EXPECT_THAT(refusal([&] { (void)m.at("s").names(); }), mentions("m.s[1]", "taken"));
  EXPECT_THAT(refusal([&] { (void)m.at("n").matrix(2, 3); }), mentions("1 row", "2 rows and 3 columns"));
  EXPECT_THAT(refusal([&] { (void)m.at("B"); }), mentions("\"B\" is missing"));
}

TEST(JsonFields, NullsAreNumbersOnlyWhereAllowed) {
  const JsonField list = parse_json("[1, null]", "f");
  EXPECT_THAT(list.numbers(2, -7.0), testing::ElementsAre(1.0, -7.0));
  EXPECT_THAT(refusal([&] { (void)list.numbers(2); }), mentions("[1] is null"));
}

}  // namespace
}  // namespace dualis::file
