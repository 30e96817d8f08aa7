/* What the parts of the guard share: their thresholds, and the way to raise an alarm. */

typedef struct dualis_core_sensor Sensor;
typedef struct dualis_core_swing Swing;

static real rule(const State* state, Index i, Index column) {
  return stored(TABLE(sensor_rules) + (NEAREST_KNOT * NY + i) * (RULE_RIVALS + NU) + column);
}

static real swing_rule(const State* state, Index j, Index column) {
  return stored(TABLE(swing_rules) + (NEAREST_KNOT * NU + j) * SWING_RULES + column);
}

static void raise_alarm(State* state, enum dualis_core_alarm alarm, Index signal) {
  if (state->phase == IS_LATCHED) return;
  ++state->guard.alarms;
  state->guard.alarm = alarm;
  state->guard.signal = (unsigned)signal;
  if (alarm >= DUALIS_CORE_ALARM_NO_RESPONSE) state->phase = IS_LATCHED;
}

/* Why the stop is latched. */
static dualis_core_status stop_status(const State* state) {
  if (state->guard.alarm < DUALIS_CORE_ALARM_NO_RESPONSE) return DUALIS_CORE_STOPPED;
  return (dualis_core_status)(DUALIS_CORE_NO_RESPONSE + (state->guard.alarm - DUALIS_CORE_ALARM_NO_RESPONSE));
}
