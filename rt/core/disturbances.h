/* The feedforward from measured disturbances. Each has a chain of STAGES: its reading, and then first-order lags. */

/* A reading that is not finite leaves the last in force. */
static void take_disturbances(State* state, const real* readings) {
  for (Index k = 0; k < NV; ++k) {
    const real level = stored(TABLE(disturbance_level) + k), reach = stored(TABLE(disturbance_reach) + k);
    const real reading = readings[k], high = level + reach, low = level - reach;
    if (is_finite(reading)) state->chains[k * STAGES] = reading > high ? high : reading < low ? low : reading;
  }
}

/* As if each had always been as it is. */
static void rest_chains(State* state) {
  for (Index k = 0; k < NV; ++k) fill(state->chains + k * STAGES, state->chains[k * STAGES], STAGES);
}

static void compensate(State* state) {
  for (Index j = 0; j < NU; ++j) {
    real sum = 0;
    for (Index m = 0; m < NV * STAGES; ++m) {
      sum += stored(TABLE(stage_gains) + j * NV * STAGES + m) *
             (state->chains[m] - stored(TABLE(disturbance_level) + m / STAGES));
    }
#if WITH_GOVERNOR
    /* The governor's room changes at once, where its average would take a while. */
    if (GOVERNED) state->deviation[NY + j] += sum - state->compensation[j];
#endif
    state->compensation[j] = sum;
  }
}

static void advance_chains(State* state) {
  for (Index m = NV * STAGES; m-- > 0;) {
    if (m % STAGES == 0) continue;
    state->chains[m] += stored(TABLE(stage_shares) + m % STAGES) * flushed(state->chains[m - 1] - state->chains[m]);
  }
}
