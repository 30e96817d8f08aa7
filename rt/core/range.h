/* The range of one measurement's setpoints, with an equilibrium at each of its knots. It is looked up from the
 * reference: from the measurement, it would be a feedback that no proof has seen. */

static int in_range(const State* state, Index signal, real setpoint) {
  if (KNOTS == 0 || signal != RANGED) return 1;
  return setpoint >= stored(TABLE(range_ends)) && setpoint <= stored(TABLE(range_ends) + 1);
}

static real knot_level(const State* state, Index knot) { return stored(TABLE(knots) + knot * SIGNALS + RANGED); }

/* Finds the knot below the measurements y, the share of the way to the next, and the equilibrium there. Beyond the
 * outermost knot they are that knot's. */
static void locate(State* state, const real* y) {
  if (KNOTS == 0) return;
  const real level = y[RANGED];
  Index k = 0;
  while (k + 1 < KNOTS && level >= knot_level(state, k + 1)) ++k;
  const real past = level - knot_level(state, k);
  state->knot = k;
  state->blend = k + 1 < KNOTS && past > 0 ? past / (knot_level(state, k + 1) - knot_level(state, k)) : 0;
  for (Index i = 0; i < SIGNALS; ++i) state->home[i] = blended(state, TABLE(knots) + i, SIGNALS);
}
