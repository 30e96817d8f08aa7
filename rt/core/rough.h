/* The rough controller, which takes over from a loop that oscillates. It is a sum of PID terms, each from one
 * measurement to one input, about the same reference as the taps had. */

enum { JUST_HANDED_OVER = 1, UNDER_ROUGH };

static real term(const State* state, Index k, Index column) { return stored(TABLE(terms) + k * TERM_COLUMNS + column); }

static real term_error(const State* state, Index k) {
  const Index i = (Index)term(state, k, TERM_STATE);
  return state->point[i] - state->measured[i];
}

static real term_rate(const State* state, Index k) {
  return state->measured[(Index)term(state, k, TERM_STATE)] - state->rough_filtered[k];
}

static void rest_rough(State* state) {
  for (Index k = 0; k < NR; ++k) state->rough_filtered[k] = state->measured[(Index)term(state, k, TERM_STATE)];
}

/* Over a whole cycle the command is, on average, the one that holds the machine. So that is where an integrator starts.
 */
static real mean_command(const State* state, Index j) {
  const Swing* const swing = &state->swings[j];
  return swing->count < 2 ? state->applied[j] : swing->cycle_mean;
}

/* The last command fades into the rough controller's over about `steps`. */
static void hand_over(State* state, real steps) {
  fetch(state->rough_bias, TABLE(rough_input), NU);
  for (Index k = 0; k < NR; ++k) {
    const Index j = (Index)term(state, k, TERM_INPUT);
    if (size_of(term(state, k, TERM_INTEGRAL)) > 0) state->rough_bias[j] = mean_command(state, j);
  }
  for (Index j = 0; j < NU; ++j) state->swings[j].count = state->swings[j].busy = 0;
  rest_rough(state);
  state->rough_fading = steps / (steps + 1);
  state->guard.handed_over = JUST_HANDED_OVER;
}

static void rough_respond(State* state, real* u) {
  real* const sum = state->rough_sum;
  copy(sum, state->rough_bias, NU);
  for (Index k = 0; k < NR; ++k) {
    sum[(Index)term(state, k, TERM_INPUT)] +=
        term(state, k, TERM_GAIN) * term_error(state, k) - term(state, k, TERM_DERIVATIVE) * term_rate(state, k);
  }
  for (Index j = 0; j < NU; ++j) {
    const real kick = state->applied[j] - sum[j];
    if (state->guard.handed_over == JUST_HANDED_OVER) state->rough_offset[j] = is_finite(kick) ? kick : 0;
    u[j] = sum[j] += state->rough_offset[j];
  }
  state->guard.handed_over = UNDER_ROUGH;
}

/* No integrator drives an input further into its limit. */
static void advance_rough(State* state) {
  for (Index k = 0; k < NR; ++k) {
    const Index j = (Index)term(state, k, TERM_INPUT);
    const real change = term(state, k, TERM_INTEGRAL) * term_error(state, k);
    const real asked = state->rough_sum[j] + state->added[j];
    const int held = change > 0 ? asked > stored(TABLE(input_max) + j) : asked < stored(TABLE(input_min) + j);
    if (!held && is_finite(state->rough_bias[j] + change)) state->rough_bias[j] += change;
    state->rough_filtered[k] += term(state, k, TERM_FILTER_SHARE) * flushed(term_rate(state, k));
  }
  for (Index j = 0; j < NU; ++j) state->rough_offset[j] = flushed(state->rough_fading * state->rough_offset[j]);
}
