// The governor of rt/governor, in C. It has the same steps under the same names, and those files give the reasons.
#include "offline/export/c_templates.hpp"

namespace dualis::c_templates {

const std::string_view governor_sizes = R"(
/* It has a reference governor, whose work is in prepare. These measurements take targets, in this order: */
enum {
${target_places}
};
#define ${NAME}_TARGETS ${followed}
#define ${NAME}_LOOKAHEAD ${lookahead} /* The most samples of a target, after the present one, that it can use. */

typedef enum {
  ${NAME}_ARRIVED, /* The reference is at rest on the target. */
  ${NAME}_MOVING,  /* It is on its way. */
  ${NAME}_LIMITED  /* The target cannot be held within the limits, so the reference goes as near as it can. */
} ${name}_course;
)";

const std::string_view governor_state = R"(
  unsigned started, has_acted; /* The reference has started from a measurement: lately, and ever. */
  unsigned now, planned_steps, width, too_wide;
  ${name}_real plan[${tracks}][${capacity}]; /* A ring of the reference's coming steps, less where it comes to rest. */
  ${name}_real rest[${signals}], reference[${signals}];
  ${name}_real deviation[${signals}]; /* The loop's steady deviation from the reference. */
  ${name}_real drift[${lagged}]; /* For each lagged sample: the reference then, less the reference now. */
  ${name}_real wanted[${followed}], goal[${followed}];)";

const std::string_view governor_functions = R"(
/* Before act: `count` samples of ${NAME}_TARGETS numbers each, for this step and then for as many of the next as are
 * known. Give them on every step while the target moves. Returns 0, and leaves the last target in force, if a sample is
 * not finite. With a governor, set_setpoint does the same for one sample, and refuses no other. */
int ${name}_set_target(${name}_state *state, const ${name}_real *samples, unsigned count);

/* Whether the reference has arrived, or cannot. */
${name}_course ${name}_get_course(const ${name}_state *state);
)";

const std::string_view governor_source = R"(
#define NH ${NAME}_TARGETS
#define SIGNALS (NY + NU)
#define TRACKS ${tracks} /* One for each signal, and then those of model error. */
#define DOUBTS ${doubts} /* Of those, for a signal that has any. */
#define STEPS ${steps} /* Of the quickest move, */
#define LEAD ${lead} /* and up to its middle. */
#define WIDTHS ${widths}
#define CAPACITY ${capacity}
#define NARROWING_STEPS ${narrowing_steps}
#define FILLINGS_PER_MOVE ${fillings}
#define BUILD_UP ${build_up}
#define LONE_MOVE_SHARE ${lone_move_share}
#define LOAD_FADING ${load_fading}
#define LARGEST_TARGET ${largest_target}

${tables}

static real size_of(real value) { return value < 0 ? -value : value; }
static real larger(real a, real b) { return a < b ? b : a; }
static real smaller(real a, real b) { return b < a ? b : a; }
static int is_target(real value) { return size_of(value) <= LARGEST_TARGET; }
static unsigned followed_state(int h) { return STORED_INDEX(&followed[h]); }

static real *planned(State *state, unsigned track, unsigned step) {
  const unsigned place = state->now + step;
  return &state->plan[track][place < CAPACITY ? place : place - CAPACITY];
}

/* Lowers the share until that much of the need fits into the room. */
static void fit_into(real room, real need, real *share) {
  room = larger(room, 0);
  if (*share * need > room) *share = room / need;
}

/* One track of a move, slowed by two moving averages, less where it ends. */
typedef struct {
  const real *distance;
  unsigned track, width, step;
  real weight, before, value, newer_sum, older_sum;
} Track;

static real steady_change(const real *distance, unsigned track) {
  real sum = 0;
  for (int h = 0; h < NH && track < SIGNALS; ++h) sum += distance[h] * stored(&steady[h][track]);
  return sum;
}

static void open_track(Track *reader, const real *distance, unsigned width, unsigned track) {
  reader->distance = distance;
  reader->track = track;
  reader->width = width;
  reader->step = 0;
  reader->weight = 1 / ((real)width * (real)width);
  reader->before = reader->value = -steady_change(distance, track);
  reader->newer_sum = reader->older_sum = 0;
}

static real track_sample(const Track *reader, unsigned age) {
  real sum = 0;
  if (age > reader->step) return reader->before;
  for (int h = 0; h < NH && reader->step - age < STEPS; ++h) {
    sum += reader->distance[h] * stored(&transient[h][reader->track][reader->step - age]);
  }
  return sum;
}

static real next_of(Track *reader) {
  const real middle = track_sample(reader, reader->width);
  reader->newer_sum += track_sample(reader, 0) - middle;
  reader->older_sum += middle - track_sample(reader, 2 * reader->width);
  ++reader->step;
  return reader->value += reader->weight * (reader->newer_sum - reader->older_sum);
}

static unsigned move_steps(const State *state) { return STEPS + 2 * (state->width - 1); }

/* The room above and below where a signal's reference comes to rest, under the present load. */
static real room_above(const State *state, unsigned signal) {
  const real load = state->deviation[signal];
  return stored(&highest[signal]) - (signal < NY ? larger(load, 0) : load) - state->rest[signal];
}

static real room_below(const State *state, unsigned signal) {
  const real load = state->deviation[signal];
  return state->rest[signal] - (stored(&lowest[signal]) - (signal < NY ? smaller(load, 0) : load));
}

/* Takes the goal towards the target as far as can be held, with only the states from `first` to `end` moving. */
static void approach(State *state, const real *allowed, int first, int end) {
  real share = 1;
  for (unsigned signal = 0; signal < SIGNALS; ++signal) {
    real level = 0, change = 0;
    for (int h = 0; h < NH; ++h) {
      const real slope = stored(&steady[h][signal]);
      level += slope * (state->goal[h] - state->rest[followed_state(h)]);
      if (h >= first && h < end) change += slope * (allowed[h] - state->goal[h]);
    }
    fit_into(room_above(state, signal) - stored(&margin[signal]) - level, change, &share);
    fit_into(room_below(state, signal) - stored(&margin[signal]) + level, -change, &share);
  }
  for (int h = first; h < end; ++h) {
    state->goal[h] = share < 1 ? state->goal[h] + share * (allowed[h] - state->goal[h]) : allowed[h];
  }
}

static void find_goal(State *state) {
  real allowed[NH];
  for (int h = 0; h < NH; ++h) {
    const unsigned i = followed_state(h);
    const real least = stored(&lowest[i]) + stored(&margin[i]), most = stored(&highest[i]) - stored(&margin[i]);
    allowed[h] = smaller(larger(state->wanted[h], least), most);
    state->goal[h] = state->rest[i];
  }
  approach(state, allowed, 0, NH);
  for (int h = 0; h < NH && NH > 1; ++h) approach(state, allowed, h, h + 1);
}

static int differ(real a, real b) { return a < b || a > b; }

static int rests_on_goal(const State *state) {
  for (int h = 0; h < NH; ++h) {
    if (differ(state->goal[h], state->rest[followed_state(h)])) return 0;
  }
  return 1;
}

static void choose_width(State *state) {
  unsigned best = 1;
  real least = LARGEST;
  for (int k = 0; k < WIDTHS; ++k) {
    const unsigned width = STORED_INDEX(&widths[k]);
    real cruise = 0;
    for (int h = 0; h < NH; ++h) {
      const real beyond = size_of(state->goal[h] - state->reference[followed_state(h)]) - stored(&reach[k][h]);
      if (beyond > 0) cruise = larger(cruise, beyond / stored(&speed[k][h]));
    }
    if (cruise + 2 * (real)width >= least) continue;
    least = cruise + 2 * (real)width;
    best = width;
  }
  if (best >= state->width) {
    state->width = best;
  } else if (++state->too_wide == NARROWING_STEPS) {
    state->too_wide = 0;
    --state->width;
  }
}

/* Lowers the share of a move until one signal keeps to its limits in every step of the plan. */
static void admit(State *state, const real *distance, unsigned signal, real *share) {
  const real above = larger(room_above(state, signal), stored(&margin[signal]));
  const real below = larger(room_below(state, signal), stored(&margin[signal]));
  const real rate = stored(&largest_change[signal]), ending = steady_change(distance, signal);
  const unsigned first = STORED_INDEX(&first_doubt[signal]), doubts = first > 0 ? DOUBTS : 0;
  real last_level = state->reference[signal] - state->rest[signal], last_change = 0;
  Track track, errors[DOUBTS + 1];
  if (smaller(smaller(above, below), rate) > LARGEST / 2) return;
  open_track(&track, distance, state->width, signal);
  for (unsigned k = 0; k < doubts; ++k) open_track(&errors[k], distance, state->width, first + k);
  for (unsigned t = 0; (t < state->planned_steps || t < move_steps(state)) && *share > 0; ++t) {
    const real level = *planned(state, signal, t), change = ending + next_of(&track);
    real doubt = 0, more_doubt = 0;
    for (unsigned k = 0; k < doubts; ++k) {
      const real error = *planned(state, first + k, t);
      doubt += size_of(error);
      more_doubt += size_of(error + next_of(&errors[k])) - size_of(error);
    }
    fit_into(above - level - doubt, more_doubt + change, share);
    fit_into(below + level - doubt, more_doubt - change, share);
    fit_into(rate - (level - last_level), change - last_change, share);
    fit_into(rate + (level - last_level), last_change - change, share);
    last_level = level;
    last_change = change;
  }
}

static void add_move(State *state, const real *distance) {
  for (unsigned k = 0; k < TRACKS; ++k) {
    Track track;
    open_track(&track, distance, state->width, k);
    for (unsigned t = 0; t < move_steps(state); ++t) *planned(state, k, t) += next_of(&track);
  }
  for (unsigned signal = 0; signal < SIGNALS; ++signal) state->rest[signal] += steady_change(distance, signal);
  if (state->planned_steps < move_steps(state)) state->planned_steps = move_steps(state);
}

static void drop_step(State *state) {
  if (state->planned_steps == 0) return;
  for (unsigned k = 0; k < TRACKS; ++k) *planned(state, k, 0) = 0;
  if (++state->now == CAPACITY) state->now = 0;
  if (--state->planned_steps == 0) state->width = 1;
}

static void read_reference(State *state) {
  for (unsigned signal = 0; signal < SIGNALS; ++signal) {
    state->reference[signal] = state->rest[signal] + *planned(state, signal, 0);
  }
  move_operating_point(state);
}

static void rest_at(State *state, const real *y) {
  while (state->planned_steps > 0) drop_step(state);
  fetch(state->rest, design_point, NY);
  fetch(state->rest + NY, design_input, NU);
  for (int h = 0; h < NH; ++h) {
    const real distance = y[followed_state(h)] - stored(&design_point[followed_state(h)]);
    for (int signal = 0; signal < SIGNALS; ++signal) state->rest[signal] += stored(&steady[h][signal]) * distance;
  }
  for (int h = 0; h < NH; ++h) state->rest[followed_state(h)] = y[followed_state(h)];
  read_reference(state);
}

/* Goes on to the next step's reference. The measurement must still be at the start of x. */
static void govern(State *state) {
  real before[SIGNALS];
  copy(before, state->reference, SIGNALS);
  for (int signal = 0; signal < SIGNALS; ++signal) {
    const real value = signal < NY ? smaller(larger(state->x[signal], stored(&state_min[signal])), stored(&state_max[signal]))
                                   : state->applied[signal - NY];
    const real change = LOAD_FADING * (value - before[signal] - state->deviation[signal]);
    if (is_target(change)) state->deviation[signal] = flushed(state->deviation[signal] + change);
  }
  drop_step(state);
  find_goal(state);
  if (!rests_on_goal(state)) {
    real distance[NH], share = 1;
    choose_width(state);
    for (int h = 0; h < NH; ++h) distance[h] = state->goal[h] - state->rest[followed_state(h)];
    for (unsigned signal = 0; signal < SIGNALS; ++signal) admit(state, distance, signal, &share);
    if (share < (state->planned_steps > 0 ? 1 : LONE_MOVE_SHARE)) {
      share *= smaller(1, FILLINGS_PER_MOVE / ((real)state->width + BUILD_UP));
    }
    for (int h = 0; h < NH; ++h) distance[h] *= share;
    if (share > 0) add_move(state, distance);
    for (int h = 0; h < NH && share >= 1; ++h) state->rest[followed_state(h)] = state->goal[h];
  }
  read_reference(state);
#if BRIDGED > 0
  for (int i = 0; i < NY; ++i) state->predicted[i] += state->reference[i] - before[i];
#endif
#if LAGS > 1
  copy(state->drift + NY, state->drift, (LAGS - 1) * NY);
  copy(state->drift + PAST + NU, state->drift + PAST, (LAGS - 2) * NU);
  clear(state->drift + PAST, NU);
  for (int i = NY; i < INTEGRALS; ++i) {
    const int signal = i < PAST ? i % NY : NY + (i - PAST) % NU;
    state->drift[i] -= state->reference[signal] - before[signal];
  }
#endif
}

/* After a restart. Before the very first step the machine is taken to have been at rest. */
static void start_reference(State *state, const real *y) {
  if (!state->started) rest_at(state, y);
  if (!state->has_acted && all_finite(state->reference, SIGNALS)) copy(state->applied, state->reference + NY, NU);
  state->started = state->has_acted = 1;
  clear(state->drift, INTEGRALS);
}

/* A machine that was moving goes on through a short gap, and so does its reference. */
static void miss_steps(State *state, unsigned periods) {
  if (state->bridged <= LONGEST_GAP) state->bridged += periods;
  if (state->bridged > LONGEST_GAP) state->started = 0;
  while (periods-- > 0) drop_step(state);
  read_reference(state);
}

static void init_governor(State *state) {
  state->started = state->has_acted = state->now = state->planned_steps = state->too_wide = 0;
  state->width = 1;
  for (int k = 0; k < TRACKS; ++k) clear(state->plan[k], CAPACITY);
  clear(state->deviation, SIGNALS);
  clear(state->drift, INTEGRALS);
  for (int h = 0; h < NH; ++h) state->wanted[h] = state->setpoint[followed_state(h)];
  rest_at(state, state->setpoint);
  find_goal(state);
}

int ${name}_set_target(State *state, const real *samples, unsigned count) {
  if (count == 0) return 0;
  if (count > LEAD + state->width) count = LEAD + state->width + 1;
  for (unsigned i = 0; i < count * NH; ++i) {
    if (!is_target(samples[i])) return 0;
  }
  copy(state->wanted, samples + (count - 1) * NH, NH);
  find_goal(state);
  return 1;
}

${name}_course ${name}_get_course(const State *state) {
  for (int h = 0; h < NH; ++h) {
    if (differ(state->goal[h], state->wanted[h])) return ${NAME}_LIMITED;
  }
  return state->planned_steps == 0 && rests_on_goal(state) ? ${NAME}_ARRIVED : ${NAME}_MOVING;
}
)";

}  // namespace dualis::c_templates
