/* The governor makes the reference [y; u] that the controller regulates about: a trajectory of the model that ends at
 * rest, and keeps within the limits all the way. Its plan holds the whole future of the reference, for a target that
 * stops where it has been taken so far. Each step:
 *   1. the goal is the point towards the target that the limits let the machine rest on, under the present load;
 *   2. a move to the goal is given the width that suits its length;
 *   3. as large a share of it is added as keeps every step of the plan within the limits.
 * A share of zero leaves a plan that was already found sound, so there is nothing to solve, and nothing can fail. */

/* A move that takes all the room blocks the next until its peak has passed, and the speed then sags between the two.
 * So a run of moves fills the room gradually, this many times over in the time that one takes to build up. */
#define FILLINGS_PER_MOVE 4
/* The quickest move builds up over about half of the steps up to its middle. */
#define BUILD_UP ((real)LEAD / 2)
/* A first move that covers this share of the way is no part of a run. */
#define LONE_MOVE_SHARE ((real)7 / 10)
/* A width that is no longer needed shrinks by one in this many steps, so that following stays smooth. */
#define NARROWING_STEPS 16

static int differ(real a, real b) { return a < b || a > b; }

/* A larger one could overflow on its way through the plan. */
static int is_target(real value) { return size_of(value) <= LARGEST_TARGET; }

static Index followed_signal(const State* state, Index h) { return stored_index(TABLE(followed) + h); }

/* The plan is a ring for each track, of its coming steps less where it comes to rest. */
static real* planned(State* state, Index track, Index step) {
  const Index place = state->now + step;
  return state->plan + track * CAPACITY + (place < CAPACITY ? place : place - CAPACITY);
}

/* The most of `share` with which that share of `need` fits into `room`. Where there is no room, it may make some. */
static real fitted(real share, real need, real room) {
  room = larger(room, 0);
  return share * need > room ? room / need : share;
}

/* The room above and below where a signal's reference comes to rest. A load on an input shifts its limits. One on a
 * state is less sure to stay, so it only ever takes room away. */
static real room_above(const State* state, Index signal) {
  const real load = state->deviation[signal];
  return stored(TABLE(highest) + signal) - (signal < NY ? larger(load, 0) : load) - state->rest[signal];
}

static real room_below(const State* state, Index signal) {
  const real load = state->deviation[signal];
  return state->rest[signal] - (stored(TABLE(lowest) + signal) - (signal < NY ? smaller(load, 0) : load));
}

/* Takes the goal towards `allowed` as far as can be held, with only the states from `first` to `end` moving. */
static void approach(State* state, const real* allowed, Index first, Index end) {
  real share = 1;
  for (Index signal = 0; signal < SIGNALS; ++signal) {
    const real inside = stored(TABLE(margin) + signal);
    real level = 0, change = 0;
    for (Index h = 0; h < NH; ++h) {
      const real slope = stored(TABLE(steady) + h * SIGNALS + signal);
      level += slope * (state->goal[h] - state->rest[followed_signal(state, h)]);
      if (h >= first && h < end) change += slope * (allowed[h] - state->goal[h]);
    }
    share = fitted(share, change, room_above(state, signal) - inside - level);
    share = fitted(share, -change, room_below(state, signal) - inside + level);
  }
  for (Index h = first; h < end; ++h) {
    state->goal[h] = share < 1 ? state->goal[h] + share * (allowed[h] - state->goal[h]) : allowed[h];
  }
}

/* The goal goes straight towards the target, and then along each state alone. It never backs away: on a machine that
 * needs the same input everywhere, a load would send it off without end. */
static void find_goal(State* state) {
  SCRATCH(allowed, NH);
  for (Index h = 0; h < NH; ++h) {
    const Index i = followed_signal(state, h);
    const real inside = stored(TABLE(margin) + i);
    const real least = stored(TABLE(lowest) + i) + inside, most = stored(TABLE(highest) + i) - inside;
    allowed[h] = smaller(larger(state->wanted[h], least), most);
    state->goal[h] = state->rest[i];
  }
  approach(state, allowed, 0, NH);
  for (Index h = 0; h < NH && NH > 1; ++h) approach(state, allowed, h, h + 1);
}

static int rests_on_goal(const State* state) {
  for (Index h = 0; h < NH; ++h) {
    if (differ(state->goal[h], state->rest[followed_signal(state, h)])) return 0;
  }
  return 1;
}

/* Goes towards the width that should reach the goal soonest. */
static void choose_width(State* state) {
  Index best = 1;
  real least = LARGEST;
  for (Index k = 0; k < WIDTHS; ++k) {
    const Index width = stored_index(TABLE(widths) + k);
    real cruise = 0;
    for (Index h = 0; h < NH; ++h) {
      const real way = size_of(state->goal[h] - state->reference[followed_signal(state, h)]);
      const real beyond = way - stored(TABLE(reach) + k * NH + h);
      if (beyond > 0) cruise = larger(cruise, beyond / stored(TABLE(speed) + k * NH + h));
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

/* The most of `share` of a move with which one signal keeps to its limits in every step of the plan.
 * The doubt is the sum of the error tracks' sizes. That is convex in the share, so its chord bounds it.
 * A reference that rests beyond its bounds, as after a start there, gets the room to leave. */
static real admitted(State* state, const real* distance, Index signal, real share) {
  const real above = larger(room_above(state, signal), stored(TABLE(margin) + signal));
  const real below = larger(room_below(state, signal), stored(TABLE(margin) + signal));
  const real rate = stored(TABLE(largest_change) + signal), ending = steady_change(state, distance, signal);
  const Index first = stored_index(TABLE(first_doubt) + signal), doubts = first > 0 ? DOUBTS : 0;
  const Index length = MOVE_LENGTH(state->width);
  real last_level = state->reference[signal] - state->rest[signal], last_change = 0;
  Track track, errors[MOST_DOUBTS + 1];
  if (smaller(smaller(above, below), rate) > LARGEST / 2) return share;
  open_track(state, &track, distance, state->width, signal);
  /* Also where they are not read, or a compiler warns that they may be read unopened. */
  for (Index k = 0; k != DOUBTS; ++k) open_track(state, &errors[k], distance, state->width, first > 0 ? first + k : 0);
  for (Index t = 0; (t < state->planned_steps || t < length) && share > 0; ++t) {
    const real level = *planned(state, signal, t), change = ending + next_of(state, &track);
    real doubt = 0, more_doubt = 0;
    for (Index k = 0; k < doubts; ++k) {
      const real error = *planned(state, first + k, t);
      doubt += size_of(error);
      more_doubt += size_of(error + next_of(state, &errors[k])) - size_of(error);
    }
    share = fitted(share, more_doubt + change, above - level - doubt);
    share = fitted(share, more_doubt - change, below + level - doubt);
    share = fitted(share, change - last_change, rate - (level - last_level));
    share = fitted(share, last_change - change, rate + (level - last_level));
    last_level = level;
    last_change = change;
  }
  return share;
}

static void add_move(State* state, const real* distance) {
  const Index length = MOVE_LENGTH(state->width);
  for (Index k = 0; k < TRACKS; ++k) {
    Track track;
    open_track(state, &track, distance, state->width, k);
    for (Index t = 0; t < length; ++t) *planned(state, k, t) += next_of(state, &track);
  }
  for (Index signal = 0; signal < SIGNALS; ++signal) state->rest[signal] += steady_change(state, distance, signal);
  if (state->planned_steps < length) state->planned_steps = length;
}

static void drop_step(State* state) {
  if (state->planned_steps == 0) return;
  for (Index k = 0; k < TRACKS; ++k) *planned(state, k, 0) = 0;
  if (++state->now == CAPACITY) state->now = 0;
  if (--state->planned_steps == 0) state->width = 1;
}

static void read_reference(State* state) {
  for (Index i = 0; i < SIGNALS; ++i) state->reference[i] = state->rest[i] + *planned(state, i, 0);
}

/* One signal of the equilibrium that has the followed states of y. */
static real equilibrium(const State* state, Index signal, const real* y) {
  real value = stored(TABLE(design_point) + signal);
  for (Index h = 0; h < NH; ++h) {
    const Index i = followed_signal(state, h);
    if (i == signal) return y[i];
    value += stored(TABLE(steady) + h * SIGNALS + signal) * (y[i] - stored(TABLE(design_point) + i));
  }
  return value;
}

/* Drops the plan, and puts the reference at rest there. */
static void rest_at(State* state, const real* y) {
  while (state->planned_steps > 0) drop_step(state);
  for (Index signal = 0; signal < SIGNALS; ++signal) state->rest[signal] = equilibrium(state, signal, y);
  state->width = 1;
  read_reference(state);
}

/* Averages the loop's deviation from the reference. One wild reading must not take the room for long, so a reading
 * counts only as far as its state's limits. */
static void follow_load(State* state) {
  for (Index i = 0; i < SIGNALS; ++i) {
    const real value =
        i < NY ? smaller(larger(state->measured[i], stored(TABLE(state_min) + i)), stored(TABLE(state_max) + i))
               : state->applied[i - NY];
    const real change = LOAD_FADING * (value - state->reference[i] - state->deviation[i]);
    if (is_target(change)) state->deviation[i] = flushed(state->deviation[i] + change);
  }
}

/* Goes on to the next step's reference. */
static void govern(State* state) {
  follow_load(state);
  drop_step(state);
  find_goal(state);
  if (!rests_on_goal(state)) {
    SCRATCH(distance, NH);
    real share = 1;
    choose_width(state);
    for (Index h = 0; h < NH; ++h) distance[h] = state->goal[h] - state->rest[followed_signal(state, h)];
    for (Index signal = 0; signal < SIGNALS; ++signal) share = admitted(state, distance, signal, share);
    if (share < (state->planned_steps > 0 ? 1 : LONE_MOVE_SHARE)) {
      share *= smaller(1, FILLINGS_PER_MOVE / ((real)state->width + BUILD_UP));
    }
    for (Index h = 0; h < NH; ++h) distance[h] *= share;
    if (share > 0) add_move(state, distance);
    for (Index h = 0; h < NH && share >= 1; ++h) state->rest[followed_signal(state, h)] = state->goal[h];
  }
  read_reference(state);
}

/* It aims at the sample that is as far ahead as the middle of a move, so that the reference does not lag. */
int dualis_core_set_target(State* state, const real* samples, unsigned count) {
  const Index used = count > LEAD + state->width ? LEAD + state->width + 1 : count;
  if (count == 0) return 0;
  for (Index i = 0; i < used * NH; ++i) {
    if (!is_target(samples[i])) return 0;
  }
#if WITH_WRAPS
  for (Index h = 0; h < NH; ++h) {
    state->wanted[h] =
        unwrapped_setpoint(state, followed_signal(state, h), samples[(used - 1) * NH + h], state->wanted[h]);
  }
#else
  copy(state->wanted, samples + (used - 1) * NH, NH);
#endif
  find_goal(state);
  return 1;
}

dualis_core_course dualis_core_get_course(const State* state) {
  for (Index h = 0; h < NH; ++h) {
    if (differ(state->goal[h], state->wanted[h])) return DUALIS_CORE_LIMITED;
  }
  return state->planned_steps == 0 && rests_on_goal(state) ? DUALIS_CORE_ARRIVED : DUALIS_CORE_MOVING;
}
