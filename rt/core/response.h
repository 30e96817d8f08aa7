/* Whether each measurement answers its input. Both tests judge one block's means at a time.
 *
 * A load that the actuator can hold leaves some of the range spare, and with that the measurement comes back: it gets
 * nearer to where it should be, or it gains speed that way. So the trouble is a measurement that makes no such
 * progress, and would make none with its command at the limit. The model says how much progress is clear.
 *
 * Commands are shares of the input's range here. So is the `effect`, which is the command that would explain the change
 * in speed. */

/* Noise takes a saturated command this far off its limit, on average. */
#define FLICKER ((real)0.01)
/* What is spare counts double, since the machine's gain may be twice the model's. */
#define SPARE_WORTH 2
/* Nearer than this to the input that holds the machine, the model gives too little motion to miss. */
#define LEAST_EFFORT ((real)0.1)
/* The effect rises by this much only if the command does something. It is well above the effect's noise. */
#define CLEAR_ANSWER ((real)0.15)
/* A reversed loop's effect is all of its command's travel, and this share allows for the model's error. An
 * overload's may be less than the second. */
#define REVERSED_SHARE ((real)0.7)
#define LEAST_REVERSAL ((real)0.28)
/* A load that can be held has an effect of -1 at most, and the rest is for the model's error. */
#define WILD_EFFECT ((real)-1.5)
/* Progress is forgotten over this many blocks, so that noise and drift do not add up to it. An error that a load
 * explains is borne for as long, */
#define LONG_PATIENCE 32
/* and one part in this many of it is progress. */
#define ERROR_PARTS 16
/* Within this multiple of the least error, even that is hidden in the noise. */
#define SLIGHT_ERROR 4
/* Blocks for which a command must press on a reading that stands. */
#define PRESSING 5
/* Blocks in which even a machine that is all dead time shows that it answers. */
#define LEAST_PATIENCE 4
/* A measurement only coasts if it keeps less than this share of its speed for a block, against a command at the limit.
 * So many blocks of that count as waiting, though it gets nearer in them. */
#define COASTING_SPEED ((real)0.75)
#define COASTING 2

static real range_of(const State* state, Index j) {
  return stored(TABLE(input_max) + j) - stored(TABLE(input_min) + j);
}

static int may_stick(const State* state, Index i) {
  return rule(state, i, RULE_TRAVEL) > range_of(state, state->sensors[i].input);
}

/* Between a moving reference and where that comes to rest, there is none. */
static real error_of(const State* state, Index i) {
  const real error = state->point[i] - state->sensors[i].mean;
#if WITH_GOVERNOR
  if (GOVERNED) {
    const real to_rest = state->rest[i] - state->sensors[i].mean;
    return error * to_rest > 0 ? (size_of(to_rest) < size_of(error) ? to_rest : error) : 0;
  }
#endif
  return error;
}

/* How far the command is beyond holding the machine, in the direction `up`, less what other inputs take from that. A
 * model says little of what holds a mechanism far from its log, so there it counts from the design's own input. */
static real effort_of(const State* state, Index i, real command, real up) {
  const Index own = state->sensors[i].input;
#if WITH_DISTURBANCES
  /* What a measured disturbance takes is no effort, so one that overpowers the actuator is no fault. */
  command -= up * larger(up * state->compensation[own], 0);
#endif
  const real holding = rule(state, i, RULE_PATIENCE) > 0 ? HOME(NY + own) : holding_input(state, state->measured, own);
  real effort =
      larger(up * (command - holding), up * (command - holding_input(state, state->point, own))) / range_of(state, own);
  for (Index j = 0; j < NU && NU > 1; ++j) {
    const real other = state->applied[j] - holding_input(state, state->point, j);
    effort += smaller(up * rule(state, i, RULE_RIVALS + j) * other, 0);
  }
  return effort;
}

/* A reading that stands is frozen if the command is at its limit, unless a load may have brought it to rest there: then
 * the command has not risen since, and it is near its target, or friction holds it where it was pushed to. Short of the
 * limit, an integrator may wind so slowly that the machine follows it, unseen: near the target, or where another sensor
 * holds the command back. Far from the target that is borne for long. */
static void judge_stillness(State* state, Index i, real command) {
  Sensor* const sensor = &state->sensors[i];
  const Index j = sensor->input;
  if (sensor->motion > 0) {
    sensor->motion = 0;
    sensor->stood_at = command;
    sensor->pace = sensor->speed;
    sensor->standing = sensor->pressed = 0;
    return;
  }
  const real range = range_of(state, j), error = error_of(state, i), gain = rule(state, i, RULE_GAIN);
  const real up = error * gain > 0 ? 1 : -1, far = size_of(error) / (ERROR_PARTS * rule(state, i, RULE_NOISE));
  const real room = up * (stored((up > 0 ? TABLE(input_max) : TABLE(input_min)) + j) - command);
  const int sticks = may_stick(state, i);
  /* Friction hides a change in a heavy load, and may give way only at the very limit. */
  const int held = sticks && size_of(error) < rule(state, i, RULE_YIELD);
  const int at_limit = size_of(gain) > 0 && room <= (held ? FLICKER / 4 : 2 * FLICKER) * range &&
                       effort_of(state, i, command, up) >= LEAST_EFFORT;
  const int should_move = up * (command - sensor->stood_at) >= (held ? 3 : 1) * LEAST_EFFORT * range ||
                          (far > 1 && (!sticks || sensor->pace * error > 0));
  const real holding = holding_input(state, state->point, j);
  const real travel = larger(command - larger(sensor->stood_at, holding), smaller(sensor->stood_at, holding) - command);
  const int creeps = travel >= rule(state, i, RULE_TRAVEL) && (far < 2 || sensor->standing == LONG_PATIENCE);
  if (sensor->standing < LONG_PATIENCE) ++sensor->standing;
  sensor->pressed = (at_limit && should_move) || creeps ? sensor->pressed + 1 : 0;
  if (sensor->pressed >= PRESSING && (at_limit || (real)sensor->standing >= rule(state, i, RULE_STANDING))) {
    raise_alarm(state, DUALIS_CORE_ALARM_FROZEN, i);
  }
}

/* The blocks in which a machine that is really at its target would reach the envelope under this command, less those
 * that it needs to stop. */
static real blocks_to_envelope(const State* state, Index i, real travel) {
  const real room =
      state->sensors[i].below ? state->envelope_max[i] - state->point[i] : state->point[i] - state->envelope_min[i];
  return room * (1 - rule(state, i, RULE_PERSISTENCE)) / (travel * size_of(rule(state, i, RULE_GAIN))) - 2;
}

/* Returns the blocks for which a measurement may make no progress. */
static real patience_of(const State* state, Index i, real travel) {
  const Sensor* const sensor = &state->sensors[i];
  const real error = size_of(error_of(state, i)), noise = rule(state, i, RULE_NOISE),
             pushed = rule(state, i, RULE_PATIENCE);
  const int explained = error < larger(rule(state, i, RULE_YIELD), ERROR_PARTS * noise);
  if (sensor->wild && !(pushed > 0))
    return smaller(SHORT_PATIENCE, blocks_to_envelope(state, i, larger(travel, LEAST_EFFORT)));
  if (sensor->wild || !(sensor->loaded || (sensor->stuck && explained))) return SHORT_PATIENCE;
  if (error < SLIGHT_ERROR * noise) return LARGEST;
  if (sensor->idle >= PRESSING && error > ERROR_PARTS * noise) return SHORT_PATIENCE;
  return larger(pushed, explained ? LONG_PATIENCE : SHORT_PATIENCE);
}

/* It has made none for the least patience or longer. `travel` is the command's way from its level to this limit. */
static void give_verdict(State* state, Index i, real limit, real travel) {
  const Sensor* const sensor = &state->sensors[i];
  const int first = sensor->waited == SHORT_PATIENCE;
  /* A load acts before the command does, which then takes from its effect. A reversed loop's follows the command. */
  const int reversed = first && !sensor->answered && sensor->trend < -larger(REVERSED_SHARE * travel, LEAST_REVERSAL);
  /* Where the limit is the safe input, as for a room in the sun, to stop gains nothing unless the reading ran away. */
  const real harm = size_of(limit - stored(TABLE(safe_input) + sensor->input)) / range_of(state, sensor->input);
  const int ran_away = travel >= 2 * LEAST_EFFORT && sensor->trough < -travel / 2 &&
                       sensor->lost > travel * size_of(rule(state, i, RULE_GAIN));
  if (reversed || ((harm >= LEAST_EFFORT || ran_away) && (real)sensor->waited >= patience_of(state, i, travel))) {
    const int recedes = sensor->trend < -rule(state, i, RULE_SPED) / 2;
    const enum dualis_core_alarm alarm =
        recedes || reversed ? DUALIS_CORE_ALARM_WRONG_WAY : DUALIS_CORE_ALARM_NO_RESPONSE;
    raise_alarm(state, sensor->standing >= PRESSING ? DUALIS_CORE_ALARM_FROZEN : alarm, i);
  } else if (first) {
    ++state->guard.overloads;
  }
}

static void end_wait(Sensor* sensor) {
  sensor->nearer = sensor->sped = 0;
  sensor->waited = sensor->idle = 0;
}

/* The measurement is where it should be, or has passed there, under this command. */
static void end_trouble(Sensor* sensor, real command) {
  sensor->level = command;
  sensor->lost = sensor->trough = 0;
  sensor->answered = sensor->loaded = sensor->stuck = sensor->neared = 0;
  end_wait(sensor);
}

/* Keeps what the effect shows of a load, of the command's answer to that, and of a reading that is not the machine's.
 */
static void note_effect(State* state, Index i, real effect, real spare, real travel) {
  Sensor* const sensor = &state->sensors[i];
  if (spare > LEAST_EFFORT && effect > -LEAST_EFFORT) {
    sensor->trough = 0;
    sensor->answered = 0;
  }
  sensor->trend = flushed((sensor->trend + effect) / 2);
  sensor->trough = smaller(sensor->trough, effect);
  if (sensor->trough < -CLEAR_ANSWER && effect > sensor->trough + CLEAR_ANSWER) sensor->answered = 1;
  const int pushed = effect < -smaller(rule(state, i, RULE_SPED), CLEAR_ANSWER) / 3;
  /* Friction takes from a load's effect, but not the ground that it gains. */
  const int slid = may_stick(state, i) && sensor->lost > ERROR_PARTS * rule(state, i, RULE_NOISE);
  if (pushed || slid || travel < 2 * LEAST_EFFORT) sensor->loaded = 1;
  if (sensor->standing > 0) sensor->stuck = 1;
  /* A new push is a new trouble. */
  if (sensor->neared && effect < -CLEAR_ANSWER / 2) sensor->waited = sensor->neared = 0;
  if (effect < WILD_EFFECT && !(rule(state, i, RULE_PATIENCE) > 0)) sensor->wild = 1;
}

/* Adds to the sums of progress, and returns whether either is clear. `approach` is the speed towards where it should
 * be. */
static int progresses(State* state, Index i, real approach, real effect, real spare) {
  Sensor* const sensor = &state->sensors[i];
  const real clear_speed = rule(state, i, RULE_SPED), full_distance = rule(state, i, RULE_NEARER);
  /* Half of the way is progress too. Under a heavy load or friction the way back is slow, so still less will do. Ground
   * that is then lost again must be made good first, or wandering would pass for it. */
  const real parts = sensor->loaded || sensor->stuck ? ERROR_PARTS : 1;
  const real slow_distance = larger(size_of(error_of(state, i)) / parts, rule(state, i, RULE_NOISE));
  const real distance = sensor->wild ? full_distance : smaller(slow_distance, full_distance);
  const real owed = sensor->neared ? full_distance - distance : 0;
  sensor->nearer = larger(sensor->nearer + approach - distance / LONG_PATIENCE, -owed);
  /* A wild reading seems to gain speed as it dies away towards a false level. It is trusted again once it comes back.
   */
  if (!sensor->wild || rule(state, i, RULE_PATIENCE) > 0) sensor->sped += effect - clear_speed / LONG_PATIENCE;
  sensor->sped = larger(sensor->sped + (sensor->wild ? 0 : SPARE_WORTH * spare), 0);
  if (!(sensor->nearer > distance)) return sensor->sped > clear_speed;
  sensor->wild = 0;
  sensor->loaded = sensor->neared = 1;
  return 1;
}

/* `before` is the measurement's speed in the last block. */
static void judge_response(State* state, Index i, real command, real before) {
  Sensor* const sensor = &state->sensors[i];
  const real gain = rule(state, i, RULE_GAIN), error = error_of(state, i), towards = error > 0 ? 1 : -1;
  const int calm = size_of(error) < rule(state, i, RULE_NOISE);
  if (calm) sensor->wild = 0;
  if (calm || sensor->below != (error > 0)) end_trouble(sensor, calm ? command : sensor->commanded);
  sensor->below = error > 0;
  sensor->commanded = command;
  if (calm) return;

  const real gained = sensor->speed - rule(state, i, RULE_PERSISTENCE) * before;
  const real up = towards * gain > 0 ? 1 : -1, effect = up * gained / gain, range = range_of(state, sensor->input);
  const real limit = stored((up > 0 ? TABLE(input_max) : TABLE(input_min)) + sensor->input);
  const real spare = larger(up * (limit - command) / range - FLICKER, 0), travel = up * (limit - sensor->level) / range;
  /* An overload that ends in the last block gets one more, to show it. */
  const int turns = sensor->waited + 1 == SHORT_PATIENCE && effect > sensor->trend + CLEAR_ANSWER && !sensor->wild;
  sensor->lost = larger(sensor->lost - towards * sensor->speed, 0);
  note_effect(state, i, effect, spare, travel);
  if (progresses(state, i, towards * sensor->speed, effect, spare)) {
    const unsigned waited = sensor->waited < COASTING ? sensor->waited + 1 : COASTING;
    end_wait(sensor);
    if (!(spare > 0) && towards * (COASTING_SPEED * before - sensor->speed) > 0) {
      sensor->pressed = sensor->waited = waited;
      sensor->neared = 0;
    }
  } else if (effort_of(state, i, command, up) < LEAST_EFFORT) {
    sensor->waited = 0;
  } else if (!turns) {
    if (sensor->waited < MOST_BLOCKS) ++sensor->waited;
    sensor->idle = size_of(sensor->speed) < rule(state, i, RULE_IDLE) ? sensor->idle + (sensor->idle < PRESSING) : 0;
    if (sensor->waited >= LEAST_PATIENCE) give_verdict(state, i, limit, travel);
  }
}

static void judge_block(State* state, Index i) {
  Sensor* const sensor = &state->sensors[i];
  const real share = 1 / (real)sensor->block;
  const real command = share * sensor->command_sum, before = sensor->speed;
  sensor->speed = flushed(share * sensor->sum);
  sensor->mean += sensor->speed;
  sensor->sum = sensor->command_sum = 0;
  sensor->left = sensor->block = (unsigned)rule(state, i, RULE_BLOCK);
  judge_stillness(state, i, command);
  if (size_of(rule(state, i, RULE_GAIN)) > 0) judge_response(state, i, command, before);
}
