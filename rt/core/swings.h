/* Whether an input oscillates. Each command is cut into swings, which end when it has come clearly back from an
 * extreme. A load, a move or noise gives a few of those, which die away or differ in length. An unstable loop gives a
 * run of them that are quick, alike in length and no smaller than the cycle before. */

/* A swing ends once the command is back by this share of a plain swing, and by this share of its own size. */
#define LEAST_RETREAT ((real)1 / 3)
#define OWN_RETREAT ((real)0.4)
/* Dither goes both ways, and a loop may treble it. */
#define DITHER_WORTH 6
/* A swing is like the one a cycle before if it has this share of its size, and differs in length by this share of a
 * cycle, and a step. Twice that goes for a large one, since a cycle slows as it grows into the limits. */
#define LASTING ((real)0.9)
#define ALIKE ((real)0.15)
/* Two cycles call for the rough controller. So they do for the safe input, but three if that may drop the machine. For
 * that, they must also reach a limit, or be this many times as large as a plain one. */
#define SWINGS_TO_HAND_OVER 4
#define SWINGS_TO_STOP 6
#define SEVERE 3
/* An unstable loop may also bounce off its limits with no rhythm. Then this many quick swings with no pause will do. */
#define BUSY_SWINGS 16
/* The swings must last this many steps. A stiff loop may ring for fewer as it leaves its limits. */
#define SHORTEST_RUN 20
/* A loop whose cycle is shorter than this many steps swings widely after a missed one, for up to four cycles. */
#define JOLTED_CYCLE 24
/* A rough controller is slower than a tuned one, by up to this factor. Dither is remembered for as many swings. */
#define SLOWER 4

static real recent_dither(const State* state, Index j) {
  const real age = (real)(state->guard.steps - state->swings[j].dithered);
  return age > SLOWER * swing_rule(state, j, SWING_LONGEST) ? 0 : state->swings[j].dither;
}

/* Before `applied` takes the input that the machine got in place of the command. */
static void note_dither(State* state, const real* u) {
  for (Index j = 0; j < NU; ++j) {
    const real size = size_of(u[j] - machine_input(state, j));
    if (!(size > 0) || size < recent_dither(state, j)) continue;
    state->swings[j].dither = size;
    state->swings[j].dithered = state->guard.steps;
  }
}

/* A steady ramp of the reference asks for no swing, so it is the changes in its speed that count. Returns whether it
 * moves. */
static int note_reference(State* state) {
  real asked = 0, moves = 0;
  for (Index i = 0; i < NY; ++i) {
    Sensor* const sensor = &state->sensors[i];
    const real change = state->point[i] - sensor->aim;
    asked += rule(state, i, RULE_STIFFNESS) * size_of(change - sensor->aim_speed);
    moves += size_of(change);
    sensor->aim = state->point[i];
    sensor->aim_speed = change;
  }
  for (Index j = 0; j < NU; ++j) state->swings[j].explained += asked;
  return moves > 0;
}

/* The swings in a row that call for the safe input. */
static unsigned swings_to_stop(const State* state) {
  for (Index i = 0; i < NY; ++i) {
    const int may_fall = rule(state, i, RULE_PATIENCE) > 0 || !(size_of(rule(state, i, RULE_GAIN)) > 0);
    if (may_fall) return SWINGS_TO_STOP;
  }
  return state->guard.handed_over ? SWINGS_TO_STOP : SWINGS_TO_HAND_OVER;
}

static void judge_swings(State* state, Index j, int limited) {
  const Swing* const swing = &state->swings[j];
  const real size = smaller(swing->size[0], swing->size[1]) / swing_rule(state, j, SWING_PLAIN);
  const int lasts = (real)swing->count * (swing->duration[0] + swing->duration[1]) >= 2 * SHORTEST_RUN;
  /* A limit cuts off half of a swing. */
  const unsigned regular = lasts && size >= (limited ? (real)0.5 : 1) ? swing->count : 0;
  const unsigned swings = swing->busy >= BUSY_SWINGS ? SWINGS_TO_STOP : regular;
#if WITH_ROUGH
  if (NR > 0 && !state->guard.handed_over) {
    if (swings < SWINGS_TO_HAND_OVER) return;
    hand_over(state, swing->duration[0] / 4);
    raise_alarm(state, DUALIS_CORE_ALARM_HAND_OVER, j);
    return;
  }
#endif
  if (state->guard.supervised && !state->guard.handed_over) return;
  if (swings >= swings_to_stop(state) && (limited || size >= SEVERE)) {
    raise_alarm(state, DUALIS_CORE_ALARM_OSCILLATION, j);
  }
}

/* The command is back from its extreme by the least retreat. */
static void end_swing(State* state, Index j) {
  Swing* const swing = &state->swings[j];
  const real plain = swing_rule(state, j, SWING_PLAIN), size = size_of(swing->extreme - swing->origin);
  const real retreat = size_of(swing->smooth - swing->extreme);
  if (retreat < larger(LEAST_RETREAT * plain + DITHER_WORTH * recent_dither(state, j), OWN_RETREAT * size)) return;

  const real duration = (real)(state->guard.steps - swing->began), cycle = duration + swing->duration[0];
  const real longest = (state->guard.handed_over ? SLOWER : 1) * swing_rule(state, j, SWING_LONGEST);
  /* Over half a cycle of a sine, the changes in its speed add up to its swing times pi over the duration. */
  const int explained = swing->explained * larger(duration / 3, 1) * plain > size / 2;
  const int alike = size >= LASTING * swing->size[1] &&
                    size_of(duration - swing->duration[1]) <= (size > 2 * plain ? 2 : 1) * ALIKE * cycle + 1;
  const int limited = (unsigned long)state->saturated_steps != swing->saturated;
  const int jolted = cycle < JOLTED_CYCLE && (real)(state->guard.steps - state->guard.last_gap) < 4 * cycle;
  if (duration > longest || explained || jolted) {
    swing->count = swing->busy = 0;
  } else if (swing->count < 2 || alike) {
    swing->count += swing->count < SHORTEST_RUN;
  } else {
    swing->count = 2;
  }
  if (swing->count > 0 && limited && size >= plain && 2 * duration <= longest && swing->busy < BUSY_SWINGS)
    ++swing->busy;
  swing->size[1] = swing->size[0];
  swing->size[0] = size;
  swing->duration[1] = swing->duration[0];
  swing->duration[0] = duration;
  swing->cycle_mean = (swing->sum + swing->last_sum) / larger(cycle, 1);
  swing->last_sum = swing->sum;
  swing->sum = swing->explained = 0;
  swing->began = state->guard.steps;
  swing->heading = -swing->heading;
  swing->origin = swing->extreme;
  swing->extreme = swing->smooth;
  swing->saturated = swing->saturated_since;
  swing->saturated_since = (unsigned long)state->saturated_steps;
  judge_swings(state, j, limited);
}

static void follow_swing(State* state, Index j) {
  Swing* const swing = &state->swings[j];
  const real command = swing->smooth += swing_rule(state, j, SWING_SHARE) * flushed(state->applied[j] - swing->smooth);
  const real retreat = swing->heading * (swing->extreme - command);
  swing->sum += command;
  if (retreat < 0) swing->extreme = command;
  if (retreat > LEAST_RETREAT * swing_rule(state, j, SWING_PLAIN)) end_swing(state, j);
}
