// A motor with a potentiometer on its shaft, behind an H-bridge, as the machine of arduino.toml.
#include "dualis_link.h"

const uint8_t angle_pin = A0;
const uint8_t direction_pin = 8;
const uint8_t pwm_pin = 9;
const double radians_per_count = 4.7 / 1023;  // A potentiometer of 270 degrees.
const double supply_volts = 12;
const uint32_t period_us = 10000;  // The rig's dt.
const uint16_t patience = 10;      // Periods with no answer, after which the motor gets the safe input.
const double safe_volts = 0;

dualis_link link_to_dualis;
uint32_t due;

void apply(double volts) {
  digitalWrite(direction_pin, volts < 0 ? LOW : HIGH);
  analogWrite(pwm_pin, static_cast<int>(255 * fmin(fabs(volts) / supply_volts, 1) + 0.5));
}

void setup() {
  pinMode(direction_pin, OUTPUT);
  pinMode(pwm_pin, OUTPUT);
  apply(safe_volts);
  dualis_link_start(&link_to_dualis, 1, 1, &safe_volts, patience);
  Serial.begin(115200);
  due = micros();
}

void loop() {
  while (Serial.available() > 0) dualis_link_take(&link_to_dualis, static_cast<char>(Serial.read()));
  if (static_cast<int32_t>(micros() - due) < 0) return;
  due += period_us;

  const double angle = (analogRead(angle_pin) - 512) * radians_per_count;
  char line[DUALIS_LINK_LINE_BYTES(1, 1)];
  const size_t length = dualis_link_tick(&link_to_dualis, &angle, line);
  apply(link_to_dualis.input[0]);
  // A write that had to wait would hold up the watchdog too.
  if (Serial.availableForWrite() >= static_cast<int>(length)) Serial.write(line, length);
}
