/* The guard's part in a step. Before the command, it only screens each reading. After it, it adds to a few sums, and
 * judges those once in a block of steps or at the end of a swing. */

/* After a start or a jump, this many plausible readings must come before one is bridged. After a gap, a new line needs
 * two. Each count has one more, for the step in which it is set. */
#define DOUBT_AFTER_JUMP 9
#define DOUBT_AFTER_GAP 3

static void doubt_readings(State* state, unsigned steps) {
  if (state->guard.doubt < steps) state->guard.doubt = steps;
  state->guard.has_chores = 1;
}

static void note_gap(State* state) {
  state->guard.last_gap = state->guard.steps;
  doubt_readings(state, DOUBT_AFTER_GAP);
}

static int is_impossible(const State* state, Index i, real reading) {
  return size_of(reading - state->sensors[i].expected) > rule(state, i, RULE_JUMP);
}

/* Whether act would bridge one of these readings. */
static int bridges(const State* state, const real* y) {
  for (Index i = 0; i < NY; ++i) {
    if (is_impossible(state, i, y[i])) return state->guard.doubt == 0 && all_finite(y, NY);
  }
  return 0;
}

static void start_block(State* state, Index i, real reading) {
  Sensor* const sensor = &state->sensors[i];
  sensor->last = sensor->mean = reading;
  sensor->sum = sensor->command_sum = sensor->speed = 0;
  sensor->left = sensor->block = (unsigned)rule(state, i, RULE_BLOCK);
}

/* Returns the measurement to act on. One impossible reading is replaced. If the next is so too, the jump was real. */
static const real* screened(State* state, const real* y) {
  Index first = 0;
  while (first < NY && !is_impossible(state, first, y[first])) ++first;
  if (first == NY || !all_finite(y, NY)) return y;
  if (bridges(state, y)) {
    for (Index i = 0; i < NY; ++i) {
      state->measured[i] = is_impossible(state, i, y[i]) ? state->sensors[i].expected : y[i];
    }
    state->guard.bridged = (unsigned)first + 1;
    doubt_readings(state, 2);
    return state->measured;
  }
  for (Index i = 0; i < NY && state->guard.bridged > 0; ++i) {
    if (!is_impossible(state, i, y[i])) continue;
    start_block(state, i, y[i]);
    state->sensors[i].wild = 1;
  }
  state->guard.bridged = 0;
  doubt_readings(state, DOUBT_AFTER_JUMP);
  return y;
}

/* The machine is taken to have had its safe input so far. */
static void seed_watches(State* state) {
  for (Index i = 0; i < NY; ++i) {
    Sensor* const sensor = &state->sensors[i];
    start_block(state, i, state->measured[i]);
    sensor->input = (unsigned)rule(state, i, RULE_INPUT);
    sensor->stood_at = sensor->commanded = stored(TABLE(safe_input) + sensor->input);
    end_trouble(sensor, sensor->commanded);
    sensor->aim = state->point[i];
    sensor->trend = sensor->pace = 0;
    sensor->standing = sensor->pressed = sensor->wild = 0;
  }
  for (Index j = 0; j < NU; ++j) {
    Swing* const swing = &state->swings[j];
    swing->origin = swing->extreme = swing->smooth = state->applied[j];
    swing->heading = 1;
    swing->count = swing->busy = 0;
  }
  state->guard.seeded = 1;
}

static void restart_guard(State* state) {
  state->guard.seeded = state->guard.bridged = 0;
  doubt_readings(state, DOUBT_AFTER_JUMP);
}

static void do_chores(State* state) {
  struct dualis_core_guard* const guard = &state->guard;
  if (!guard->seeded) seed_watches(state);
  if (guard->aim_moves) guard->aim_moves = (unsigned)note_reference(state);
  if (guard->doubt > 0) --guard->doubt;
  if (guard->doubt == 0 && guard->bridged > 0) {
    raise_alarm(state, DUALIS_CORE_ALARM_GLITCH, guard->bridged - 1);
    guard->bridged = 0;
  }
  guard->has_chores = guard->aim_moves | guard->doubt;
}

/* Takes the sample of a step that had a measurement. */
static void watch(State* state) {
  if (state->guard.has_chores) do_chores(state);
  ++state->guard.steps;
  for (Index i = 0; i < NY; ++i) {
    Sensor* const sensor = &state->sensors[i];
    const real reading = state->measured[i], change = reading - sensor->last;
    sensor->last = reading;
    sensor->expected = reading + change;
    sensor->sum += reading - sensor->mean;
    sensor->command_sum += machine_input(state, sensor->input);
    sensor->motion += size_of(change);
    if (--sensor->left == 0) judge_block(state, i);
  }
  for (Index j = 0; j < NU; ++j) follow_swing(state, j);
}
