/* The linear part in plain C: the lags, and the realisation of phi_u phi_x^-1. The library has vector kernels in its
 * place, behind the same seven functions. With Phi(k) = [phi_x(k); phi_u(k)], and x in deviations from the point:
 *
 *     respond:  w(t) = x - pending.x,   u = point.u + pending.u + phi_u(1) w(t)
 *     advance:  pending = Phi(2) w(t) + Phi(3) w(t-1) + ...
 *
 * Here x is the measurements, then the integrals, and then the past samples [y; u], the newest first. */

#define PAST (NY + NQ) /* Where those start. */

static real dot(const real* table, const real* values, Index count) {
  real sum = 0;
  for (Index i = 0; i < count; ++i) sum += stored(table + i) * values[i];
  return sum;
}

#if WITH_LAGS
#if !WITH_HISTORY || WITH_PREDICTOR
/* The weighted sum of the newest samples' deviations from `origin`. */
static real weigh_past(const State* state, const real* weights, Index samples, const real* origin) {
  real sum = 0;
  for (Index i = 0; i < samples * SIGNALS;) {
    for (Index signal = 0; signal < SIGNALS; ++signal, ++i) {
      sum += stored(weights + i) * flushed(state->past[i] - origin[signal]);
    }
  }
  return sum;
}
#endif
#endif

#if WITH_LAGS
/* Samples are absolute, so that they outlast a change of setpoint. Under a governor each is less the reference of its
 * own step. The taps then see only deviations from a trajectory of the model, so the loop is the certified one. */
static real newest_sample(const State* state, Index signal) {
  const real sample = signal < NY ? state->measured[signal] : state->applied[signal - NY];
#if WITH_GOVERNOR
  return sample - state->reference[signal];
#else
  return sample;
#endif
}
#endif

/* Makes this step's sample the newest of the past. */
static void linear_push(State* state) {
#if WITH_LAGS
  copy(state->past + SIGNALS, state->past, (LAGS - 1) * SIGNALS);
  for (Index i = 0; i < SIGNALS; ++i) state->past[i] = newest_sample(state, i);
#endif
  (void)state;
}

/* Pretends that the machine and the reference have always stood where they are. */
static void linear_fill(State* state) {
#if WITH_LAGS
  for (Index i = 0; i < LAGS * SIGNALS; ++i) state->past[i] = newest_sample(state, i % SIGNALS);
#endif
  (void)state;
}

/* The operating point has moved. Nothing here is kept that depends on it. */
static void linear_aim(const State* state) { (void)state; }

#if WITH_PREDICTOR
/* Puts the model's prediction in place of the measurement. The past is taken as deviations from `origin`. */
static void linear_predict(State* state, const real* origin) {
  for (Index i = 0; i < NY; ++i) {
    state->measured[i] = state->point[i] + weigh_past(state, predictor + i * LAGS * SIGNALS, LAGS, origin);
  }
}
#endif

#if WITH_HISTORY
static void linear_respond(State* state, real* u) {
  real* const w = state->history + state->newest * NX;
  for (Index i = 0; i < NX; ++i) {
    real deviation = i < NY ? state->measured[i] - state->point[i] : 0;
#if WITH_INTEGRATORS
    if (i >= NY && i < PAST) deviation = state->integrals[i - NY];
#endif
#if WITH_LAGS
    if (i >= PAST) deviation = state->past[i - PAST] - ORIGIN(state)[(i - PAST) % SIGNALS];
#endif
    w[i] = flushed(deviation - state->pending[i]);
  }
  for (Index i = 0; i < NU; ++i) u[i] = state->point[NY + i] + state->pending[NX + i] + dot(first_tap + i * NX, w, NX);
}

/* The history is a ring of w. */
static void linear_advance(State* state) {
  const real* row = later_taps;
  Index age = state->newest;
  fill(state->pending, 0, NX + NU);
  for (Index k = 0; k < TAPS - 1; ++k) {
    for (Index i = 0; i < NX + NU; ++i, row += NX) state->pending[i] += dot(row, state->history + age * NX, NX);
    age = age == TAPS - 2 ? 0 : age + 1;
  }
  state->newest = state->newest == 0 ? TAPS - 2 : state->newest - 1;
}

static void linear_forget(State* state) {
  fill(state->history, 0, (TAPS - 1) * NX);
  fill(state->pending, 0, NX + NU);
}
#else
/* One tap is a static gain, which needs no history. This is what one row of it gives. */
static real weigh_state(const State* state, const real* row) {
  real present[PAST];
  for (Index i = 0; i < NY; ++i) present[i] = flushed(state->measured[i] - state->point[i]);
#if WITH_INTEGRATORS
  copy(present + NY, state->integrals, NQ);
#endif
#if WITH_LAGS
  return dot(row, present, PAST) + weigh_past(state, row + PAST, LAGS - 1, ORIGIN(state));
#else
  return dot(row, present, PAST);
#endif
}

/* A scheduled law has a gain for each knot. All act on the same state, so their commands blend as the gains would. */
static void linear_respond(const State* state, real* u) {
  for (Index i = 0; i < NU; ++i) {
#if SCHEDULED
    const real* const row = first_tap + (state->knot * NU + i) * NX;
    real sum = weigh_state(state, row);
    if (state->blend > 0) sum += state->blend * (weigh_state(state, row + NU * NX) - sum);
#else
    const real sum = weigh_state(state, first_tap + i * NX);
#endif
    u[i] = state->point[NY + i] + sum;
  }
}

static void linear_advance(const State* state) { (void)state; }

static void linear_forget(const State* state) { (void)state; }
#endif
