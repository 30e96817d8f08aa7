/* The integrators, and the steady load that they hold. Part of that load is in the integrals, which the taps act on.
 * The rest has been banked: turned into a constant input, which outlives the taps' history. */

/* The error that integrator q adds up. Against friction it would hunt about its target, so it has none near that. */
static real integrated_error(const State* state, Index q) {
  const Index i = stored_index(TABLE(integrated) + q);
  const real error = flushed(state->measured[i] - state->point[i]);
#if WITH_REST_BAND
  if (error < stored(TABLE(rest_band) + q) && -error < stored(TABLE(rest_band) + q)) return 0;
#endif
  return error;
}

static real increment(const State* state, Index q) { return INTEGRATOR_STEP * integrated_error(state, q); }

#if WITH_REST_BAND
/* A machine that sticks short of its target gets most of its friction's force at once, and loses that as it arrives. An
 * integrator alone would wind slowly up to the breakaway, and then slip past. Friction still outweighs this, so the two
 * together only ever take energy from a motion. A faster integrator in its place would hunt. */
static void nudge(State* state) {
#if WITH_GOVERNOR
  if (state->unsettled > 0) return;
#endif
  for (Index q = 0; q < NQ; ++q) {
    const real error = stored(TABLE(rest_band) + q) > 0 ? integrated_error(state, q) : 0;
    for (Index i = 0; i < NU && (error > 0 || error < 0); ++i) {
      state->added[i] += (error > 0 ? -1 : 1) * stored(TABLE(nudges) + i * NQ + q);
    }
  }
}
#endif

static real load_gain_of(const State* state, Index input, Index q) {
  return blended(state, TABLE(load_gain) + input * NQ + q, NU * NQ);
}

static void integrate(State* state) {
  for (Index q = 0; q < NQ; ++q) state->integrals[q] += increment(state, q);
}

/* The load on one input that the integrals hold. */
static real unbanked(const State* state, Index input) {
  real load = 0;
  for (Index q = 0; q < NQ; ++q) load += load_gain_of(state, input, q) * state->integrals[q];
  return load;
}

/* Adds to the banked load, unless that would overflow. */
static void add_load(State* state, Index input, real change) {
  if (is_finite(state->load[NY + input] + change)) state->load[NY + input] += change;
}

static void bank(State* state) {
  for (Index i = 0; i < NU; ++i) add_load(state, i, unbanked(state, i));
  fill(state->integrals, 0, NQ);
}

static real load_change(const State* state, Index input, Index q) {
  return load_gain_of(state, input, q) * increment(state, q);
}

/* Integrates straight into the banked load, leaving out what would drive an input further into its limit. */
static void integrate_within_limits(State* state) {
  if (NQ >= NU) {
    /* The integrators can undo any load later, so each input is held on its own and the free ones carry on. */
    for (Index i = 0; i < NU; ++i) {
      real change = 0;
      for (Index q = 0; q < NQ; ++q) change += load_change(state, i, q);
      if (!(change * state->excess[i] > 0)) add_load(state, i, change);
    }
  } else {
    /* Holding one input would leave the inputs working against each other for good, so a whole integrator is held. */
    for (Index q = 0; q < NQ; ++q) {
      int held = 0;
      for (Index i = 0; i < NU; ++i) held |= load_change(state, i, q) * state->excess[i] > 0;
      for (Index i = 0; i < NU && !held; ++i) add_load(state, i, load_change(state, i, q));
    }
  }
}
