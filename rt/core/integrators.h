/* The integrators, and the steady load that they hold. Part of that load is in the integrals, which the taps act on.
 * The rest has been banked: turned into a constant input, which outlives the taps' history. */

/* One step's error, as integrator q adds it up. */
static real increment(const State* state, Index q) {
  const Index i = stored_index(TABLE(integrated) + q);
  return INTEGRATOR_STEP * flushed(state->measured[i] - state->point[i]);
}

static void integrate(State* state) {
  for (Index q = 0; q < NQ; ++q) state->integrals[q] += increment(state, q);
}

/* The load on one input that the integrals hold. */
static real unbanked(const State* state, Index input) {
  return dot(TABLE(load_gain) + input * NQ, state->integrals, NQ);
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
  return stored(TABLE(load_gain) + input * NQ + q) * increment(state, q);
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
