/* The reference [y; u] that a governed controller regulates about. The governor gives each followed state a speed in
 * every step, and the reference is the sum of the model's quickest moves over those small distances. Any sum of delayed
 * trajectories of a linear model is one too, so the feedback sees only what the model did not foresee. */

static Index followed_signal(const State* state, Index h) { return stored_index(TABLE(followed) + h); }

/* The last STEPS speeds of one followed state, the newest first. */
static real* speeds_of(State* state, Index h) { return state->speeds + h * STEPS; }

/* The change of a signal at rest, for a unit of followed state h. */
static real slope_of(const State* state, Index h, Index signal) {
  return blended(state, TABLE(steady) + h * SIGNALS + signal, NH * SIGNALS);
}

/* One signal of the equilibrium that has the followed states of y. */
static real equilibrium(const State* state, Index signal, const real* y) {
  real value = HOME(signal);
  for (Index h = 0; h < NH; ++h) {
    const Index i = followed_signal(state, h);
    if (i == signal) return y[i];
    value += slope_of(state, h, signal) * (y[i] - HOME(i));
  }
  return value;
}

static int is_followed(const State* state, Index signal) {
  for (Index h = 0; h < NH; ++h) {
    if (followed_signal(state, h) == signal) return 1;
  }
  return 0;
}

/* What the moves under way add to a followed state's resting point, or to another signal's equilibrium. */
static real transient_of(State* state, Index signal) {
  real sum = 0;
  for (Index h = 0; h < NH && state->unsettled > 0; ++h) {
    const real* const taps = TABLE(move_taps) + (h * SIGNALS + signal) * STEPS;
    const real* const speeds = speeds_of(state, h);
    for (Index k = 0; k < STEPS; ++k) sum += blended(state, taps + k, NH * SIGNALS * STEPS) * speeds[k];
  }
  return sum;
}

#if WITH_FRICTION
enum { FRICTION_FORCE, FRICTION_DEAD_BAND, FRICTION_CREEP, FRICTION_IS_POSITION, FRICTION_COLUMNS };

/* The sign of a value, but in proportion within `width` of zero. */
static real soft_sign(real value, real width) { return value > width ? 1 : value < -width ? -1 : value / width; }

/* The input at the design point already holds any friction of the speed there. */
static void add_friction(State* state, Index f) {
  const real* const row = TABLE(friction) + f * FRICTION_COLUMNS;
  const Index i = stored_index(TABLE(rubbing) + 2 * f), signal = NY + stored_index(TABLE(rubbing) + 2 * f + 1);
  const int is_position = stored(row + FRICTION_IS_POSITION) > 0;
  const real creep = stored(row + FRICTION_CREEP), band = stored(row + FRICTION_DEAD_BAND);
  const real motion = soft_sign(state->reference[i] - (is_position ? state->rubbed[f] : 0), creep);
  state->reference[signal] += stored(row + FRICTION_FORCE) * (motion - (is_position ? 0 : soft_sign(HOME(i), creep)));
  if (band > 0 && is_position) {
    state->reference[signal] +=
        band * size_of(motion) * soft_sign(state->reference[signal] + state->load[signal], band);
  }
}
#endif

/* From the followed states' resting points and speeds. */
static void read_reference(State* state) {
  for (Index h = 0; h < NH; ++h) {
    const Index i = followed_signal(state, h);
    state->reference[i] = state->rest[i] + transient_of(state, i);
  }
#if WITH_RANGE
  locate(state, state->reference);
#endif
  for (Index signal = 0; signal < SIGNALS; ++signal) {
    if (is_followed(state, signal)) continue;
    state->rest[signal] = equilibrium(state, signal, state->rest);
    state->reference[signal] = equilibrium(state, signal, state->reference) + transient_of(state, signal);
  }
#if WITH_FRICTION
  for (Index f = 0; f < NF; ++f) add_friction(state, f);
#endif
}

/* Makes the reference the last step's. */
static void age_reference(State* state) {
#if WITH_FRICTION
  for (Index f = 0; f < NF; ++f) state->rubbed[f] = state->reference[stored_index(TABLE(rubbing) + 2 * f)];
#endif
  if (state->unsettled == 0) return;
  --state->unsettled;
  for (Index h = 0; h < NH; ++h) {
    copy(speeds_of(state, h) + 1, speeds_of(state, h), STEPS - 1);
    speeds_of(state, h)[0] = 0;
  }
}

/* Puts the reference at rest on the followed states of y. */
static void rest_at(State* state, const real* y) {
  fill(state->speeds, 0, NH * STEPS);
  state->unsettled = 0;
  copy(state->rest, y, NY);
  read_reference(state);
  age_reference(state);
  read_reference(state);
}
