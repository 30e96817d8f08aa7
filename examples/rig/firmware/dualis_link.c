#include "dualis_link.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char hexadecimal[] = "0123456789ABCDEF";

/* Writes "*HH": the CRC-8 of `text` up to `end`, with the polynomial 0x07. */
static void put_checksum(char* to, const char* text, const char* end) {
  uint8_t crc = 0;
  for (; text != end; ++text) {
    crc ^= (uint8_t)*text;
    for (int bit = 0; bit < 8; ++bit) crc = (uint8_t)((crc << 1) ^ (crc & 0x80 ? 0x07 : 0));
  }
  to[0] = '*';
  to[1] = hexadecimal[crc >> 4];
  to[2] = hexadecimal[crc & 15];
}

static char* put_whole(char* to, uint32_t value) {
  char backwards[10];
  size_t digits = 0;
  do {
    backwards[digits++] = (char)('0' + value % 10);
    value /= 10;
  } while (value > 0);
  while (digits > 0) *to++ = backwards[--digits];
  return to;
}

/* Writes a comma and nine significant digits, as in ",-1.25e-3". Small boards' printf has no %g. */
static char* put_number(char* to, double value) {
  *to++ = ',';
  if (!isfinite(value)) {
    for (const char* letter = "nan"; *letter != '\0'; ++letter) *to++ = *letter;
    return to;
  }
  if (value < 0) *to++ = '-';
  value = fabs(value);
  int exponent = 0;
  for (; value >= 10; ++exponent) value /= 10;
  for (; value > 0 && value < 1; --exponent) value *= 10;
  uint32_t digits = (uint32_t)floor(value * 1e8 + 0.5);
  if (digits >= 1000000000) {
    digits /= 10;
    ++exponent;
  }
  char* end = put_whole(to + 1, digits);
  to[0] = to[1];
  to[1] = '.';
  while (end[-1] == '0') --end;
  if (end[-1] == '.') --end;
  if (exponent == 0) return end;
  *end++ = 'e';
  if (exponent < 0) *end++ = '-';
  return put_whole(end, (uint32_t)abs(exponent));
}

bool dualis_link_start(struct dualis_link* link, size_t states, size_t inputs, const double* safe, uint16_t patience) {
  memset(link, 0, sizeof *link);
  if (inputs > DUALIS_LINK_MOST_INPUTS) return false;
  link->states = states;
  link->inputs = inputs;
  link->patience = patience;
  for (size_t j = 0; j < inputs; ++j) link->input[j] = link->next[j] = link->safe[j] = safe[j];
  return true;
}

size_t dualis_link_tick(struct dualis_link* link, const double* measurement, char* line) {
  char* end = put_whole(line, ++link->count);
  for (size_t i = 0; i < link->states; ++i) end = put_number(end, measurement[i]);
  for (size_t j = 0; j < link->inputs; ++j) end = put_number(end, link->input[j]);
  put_checksum(end, line, end);
  end[3] = '\n';

  const bool abandoned = link->unanswered >= link->patience;
  if (!abandoned) ++link->unanswered;
  if (abandoned && !link->stopped) memcpy(link->next, link->safe, sizeof link->next);
  memcpy(link->input, link->next, sizeof link->input);
  return (size_t)(end + 4 - line);
}

static void hear(struct dualis_link* link, char* text, size_t length) {
  if (length > 0 && text[length - 1] == '\r') --length;
  if (length < 3) return;
  char* const end = text + length - 3;
  char checksum[3];
  put_checksum(checksum, text, end);
  if (memcmp(end, checksum, sizeof checksum) != 0) return;
  *end = '\0';

  const bool stop = strncmp(text, "stop", 4) == 0;
  char* at = text + 4;
  if (!stop && (strtoul(text, &at, 10) != link->count || at == text)) return;
  double values[DUALIS_LINK_MOST_INPUTS] = {0};
  for (size_t j = 0; j < link->inputs; ++j) {
    if (*at != ',') return;
    const char* const number = at + 1;
    values[j] = strtod(number, &at);
    if (at == number || !isfinite(values[j])) return;
  }
  if (at != end) return;
  memcpy(link->next, values, sizeof values);
  link->unanswered = 0;
  link->stopped = stop;
}

/* A line that fills the room is too long, and is dropped at its end. */
void dualis_link_take(struct dualis_link* link, char byte) {
  if (byte == '\n') {
    if (link->length < sizeof link->heard) hear(link, link->heard, link->length);
    link->length = 0;
  } else if (link->length < sizeof link->heard) {
    link->heard[link->length++] = byte;
  }
}
