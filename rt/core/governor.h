/* The governor chooses the speed of each followed state, as a motion controller's profile does. In every step:
 *   1. the goal is the point towards the target that the limits let the machine rest on;
 *   2. each speed is the one that catches up with the target soonest, but that can still stop at the goal;
 *   3. the speeds are cut to the room that the states and the inputs have left.
 * A signal needs its steady value, and so much for each unit of speed and of acceleration. The room counts from the
 * commands that are really sent, so a model that is wrong far from its log holds nothing back. */

/* An input's reserve for noise takes at most this share of its room, so it never stops a move. */
#define RESERVED_SHARE ((real)0.25)
/* Damping helps to brake, and this share of it is counted on, since it fades with the speed. */
#define DAMPING_SHARE ((real)0.5)
/* A stop is planned on this share of the braking, which leaves the rest for a heavier machine. */
#define PLANNED_BRAKING ((real)0.8)
/* Under an integrator, a target is out of the inputs' reach once they allow no more than this share of the way. */
#define STALLED_SHARE ((real)0.02)
/* The room shrinks on the way, so a machine is taken to keep up this share of its present top speed. */
#define FORESEEN_SPEED ((real)0.85)

static int differ(real a, real b) { return a < b || a > b; }

static real within(real value, real size) { return smaller(larger(value, -size), size); }

/* A larger one could overflow on its way to the reference. */
static int is_target(real value) { return size_of(value) <= LARGEST_TARGET; }

static real cost_of(const State* state, const real* table, Index h, Index signal) {
  (void)state;
  return blended(state, table + h * SIGNALS + signal, NH * SIGNALS);
}

/* The most of `share` with which that share of `need` fits into `room`. Where there is no room, it may make some. */
static real fitted(real share, real need, real room) {
  room = larger(room, 0);
  return share * need > room ? room / need : share;
}

/* The room of a signal, upwards for a `side` of 1 and downwards for -1. The loop's deviation on an input shifts its
 * limits. One on a state is less sure to stay, so it only ever takes room away. */
static real room_of(const State* state, Index signal, real side) {
  const real taken = side * state->deviation[signal];
  const real limit = stored((side > 0 ? TABLE(highest) : TABLE(lowest)) + signal);
  return side * (limit - state->rest[signal]) - (signal < NY ? larger(taken, 0) : taken);
}

/* What a move may take of it. A state beyond its limit, as after
 * a start there, gets the room to leave. */
static real room_to_move(const State* state, Index signal, real side) {
  const real room = room_of(state, signal, side), inside = stored(TABLE(margin) + signal);
  return signal < NY ? larger(size_of(room), inside) : room - smaller(inside, RESERVED_SHARE * room);
}

/* How much a signal at rest changes between here and the goal. */
static real change_to_goal(const State* state, Index signal) {
  real change = 0;
  for (Index h = 0; h < NH; ++h) {
    change += slope_of(state, h, signal) * (state->goal[h] - state->rest[followed_signal(state, h)]);
  }
  return change;
}

/* Takes the goal towards `allowed` as far as can be held, with only the states from `first` to `end` moving. */
static void approach(State* state, const real* allowed, Index first, Index end) {
  real share = 1;
  for (Index signal = 0; signal < SIGNALS; ++signal) {
    real change = 0;
    for (Index h = first; h < end; ++h) change += slope_of(state, h, signal) * (allowed[h] - state->goal[h]);
    const real side = change > 0 ? 1 : -1, inside = signal < NY ? stored(TABLE(margin) + signal) : 0;
    if (!is_followed(state, signal)) {
      share =
          fitted(share, side * change, room_of(state, signal, side) - inside - side * change_to_goal(state, signal));
    }
    if (share < 1 && (signal < NY || NQ == 0 || share < STALLED_SHARE)) state->limited = 1;
  }
  for (Index h = first; h < end; ++h) {
    state->goal[h] = share < 1 ? state->goal[h] + share * (allowed[h] - state->goal[h]) : allowed[h];
  }
}

/* The goal goes straight towards the target, and then along each state alone. It never backs away from a load: on a
 * machine that needs the same input everywhere, that would send it off without end. */
static void find_goal(State* state) {
  SCRATCH(allowed, NH);
  state->limited = 0;
  for (Index h = 0; h < NH; ++h) {
    const Index i = followed_signal(state, h);
    const real inside = stored(TABLE(margin) + i);
    allowed[h] = larger(state->wanted[h], stored(TABLE(lowest) + i) + inside);
    allowed[h] = smaller(allowed[h], stored(TABLE(highest) + i) - inside);
    state->limited |= (unsigned)differ(allowed[h], state->wanted[h]);
    state->goal[h] = state->rest[i];
  }
  approach(state, allowed, 0, NH);
  for (Index h = 0; h < NH && NH > 1; ++h) approach(state, allowed, h, h + 1);
}

/* The most by which the inputs can slow a followed state in one step, at this speed. A
 * deviation that would help may only be the feedback's share of the acceleration, so it is not counted on. */
static real braking_of(const State* state, Index h, real speed, real heading) {
  real braking = blended(state, TABLE(most_acceleration) + h, NH);
  for (Index signal = NY; signal < SIGNALS; ++signal) {
    const real mass = cost_of(state, TABLE(inertia), h, signal), side = mass * heading > 0 ? -1 : 1;
    const real room = room_of(state, signal, side) - larger(-side * state->deviation[signal], 0);
    const real above = stored(TABLE(highest) + signal) - HOME(signal),
               below = HOME(signal) - stored(TABLE(lowest) + signal);
    const real span = larger(above, below) < LARGEST_TARGET ? above + below : 2 * smaller(above, below);
    const real damping = larger(-side * cost_of(state, TABLE(speed_cost), h, signal) * speed, 0);
    const real force = larger(room, LEAST_BRAKING * span) + DAMPING_SHARE * damping;
    if (braking * size_of(mass) * SHARED_BRAKING > force) braking = force / (size_of(mass) * SHARED_BRAKING);
  }
  return braking;
}

/* The highest speed up to `most` that stops within the size of `way`, with its sign. The speeds v, v - b, v - 2b ...
 * cover v (v + b) / 2b, and Newton's method falls to that root from above. */
static real stopping_speed(real way, real braking, real most) {
  const real distance = size_of(way);
  real speed = smaller(distance, most);
  for (real next = speed; distance > braking; speed = next) {
    next = (speed * speed + 2 * braking * distance) / (2 * speed + braking);
    if (!(next < speed * (real)0.9999)) break;
  }
  return way < 0 ? -speed : speed;
}

/* What a speed of one followed state takes of one side of a signal's room. For an input, that is a speed which it gains
 * in this step. */
static real taken_by(const State* state, Index h, real speed, Index signal, real side) {
  const real second = cost_of(state, TABLE(inertia), h, signal);
  return side * cost_of(state, TABLE(speed_cost), h, signal) * speed +
         second * (signal < NY ? size_of(speed) : side * speed);
}

static real need_of(const State* state, const real* speeds, Index signal, real side) {
  real need = 0;
  for (Index h = 0; h < NH; ++h) need += larger(taken_by(state, h, speeds[h], signal, side), 0);
  return need;
}

/* Scales down those of the speeds that take any of that room, until they fit. */
static void ration(const State* state, real* speeds, Index signal, real side, real room) {
  const real share = fitted(1, need_of(state, speeds, signal, side), room);
  for (Index h = 0; h < NH && share < 1; ++h) {
    if (taken_by(state, h, speeds[h], signal, side) > 0) speeds[h] *= share;
  }
}

/* The speed that catches up with the aim soonest, and can still stop at the goal. */
static real wanted_speed(State* state, Index h) {
  const real at = state->rest[followed_signal(state, h)], way = state->goal[h] - at, last = speeds_of(state, h)[1];
  const real braking = PLANNED_BRAKING * braking_of(state, h, last, way < 0 ? -1 : 1);
  /* No speed grows by more in one step, and so the roots are near. */
  const real most = smaller(blended(state, TABLE(most_speed) + h, NH), 2 * size_of(last) + 64 * braking);
  const real chasing = state->trend[h] + stopping_speed(state->aim[h] - state->trend[h] - at, braking, most);
  const real steps = smaller(size_of(last) / braking + 1, LONGEST_STOP);
  if (steps > (real)state->stopping) state->stopping = (Index)steps;
  return chasing * way > 0 ? within(chasing, size_of(stopping_speed(way, braking, most))) : 0;
}

/* Each speed is the last, less any braking, and a gain. The gains share what one side of an input has left. If that is
 * nothing, the speeds fall as they would with the input at its limit. */
static void share_input(State* state, real* speed, real* gain, Index signal, real side) {
  real room = room_to_move(state, signal, side);
  if (room <= stored(TABLE(margin) + signal) / 4 && need_of(state, gain, signal, side) > 0) state->limited = 1;
  for (Index h = 0; h < NH; ++h) {
    const real coasting = side * cost_of(state, TABLE(inertia), h, signal) * speeds_of(state, h)[1];
    room -= larger(taken_by(state, h, speed[h], signal, side) - coasting, 0);
  }
  ration(state, gain, signal, side, room);
  if (room < 0) ration(state, speed, signal, side, need_of(state, speed, signal, side) + room);
}

/* Gives each followed state its speed for this step, after those in the step before. */
static void steer(State* state) {
  SCRATCH(speed, NH);
  SCRATCH(gain, NH);
  find_goal(state);
  state->stopping = 0;
  for (Index h = 0; h < NH; ++h) speed[h] = wanted_speed(state, h);
  for (Index k = 0; k < 2 * NY; ++k) {
    const real side = k % 2 > 0 ? 1 : -1;
    ration(state, speed, k / 2, side, room_to_move(state, k / 2, side));
  }
  for (Index h = 0; h < NH; ++h) {
    const real last = speeds_of(state, h)[1], change = speed[h] - last;
    gain[h] = change * last < 0 ? 0 : within(change, blended(state, TABLE(most_acceleration) + h, NH));
    speed[h] = change * last < 0 ? last + within(change, braking_of(state, h, last, last)) : last;
  }
  for (Index k = 2 * NY; k < 2 * SIGNALS; ++k) share_input(state, speed, gain, k / 2, k % 2 > 0 ? 1 : -1);
  for (Index h = 0; h < NH; ++h) {
    real* const at = state->rest + followed_signal(state, h);
    const real way = state->goal[h] - *at, step = flushed(speed[h] + gain[h]);
    /* Within rounding, it has arrived. */
    *at = size_of(way - step) <= size_of(way) / 1024 ? state->goal[h] : *at + step;
    speeds_of(state, h)[0] = step;
    if (differ(step, 0)) state->unsettled = STEPS;
  }
  read_reference(state);
}

/* Averages the loop's deviation from the reference. A command counts as it was asked for, so the reference waits for a
 * machine that cannot follow. One wild reading must not take the room for long, so each counts only so far. */
static void follow_load(State* state) {
  for (Index i = 0; i < SIGNALS; ++i) {
    const real low = stored(TABLE(lowest) + i), high = stored(TABLE(highest) + i);
    const real beyond = 3 * stored(TABLE(margin) + i);
    const real value =
        i < NY ? smaller(larger(state->measured[i], low - beyond), high + beyond)
               : machine_input(state, i - NY) +
                     (state->phase == HAS_SATURATED ? within(state->excess[i - NY], high / 2 - low / 2) : 0);
    const real change = LOAD_FADING * (value - state->reference[i] - state->deviation[i]);
    if (is_target(change)) state->deviation[i] = flushed(state->deviation[i] + change);
  }
}

static int rests_on_target(const State* state) {
  for (Index h = 0; h < NH; ++h) {
    if (differ(state->wanted[h], state->rest[followed_signal(state, h)])) return 0;
  }
  return state->unsettled == 0;
}

/* Goes on to the next step's reference. A target that is not given again goes on as it went, as far as it is known. */
static void govern(State* state) {
  const int rested = rests_on_target(state);
  age_reference(state);
  if (rested && NF == 0) return;
  steer(state);
  for (Index h = 0; h < NH; ++h) {
    state->aim[h] += state->trend[h];
    if ((state->wanted[h] - state->aim[h]) * state->trend[h] > 0) continue;
    state->aim[h] = state->wanted[h];
    state->trend[h] = 0;
  }
}

/* The target of one followed state so many steps ahead, between its samples. The last one holds. */
static real sample_at(const State* state, const real* samples, Index count, Index h, real ahead) {
  const Index before = (Index)ahead < count ? (Index)ahead : count - 1;
  real first = samples[before * NH + h], next = samples[(before + 1 < count ? before + 1 : before) * NH + h];
#if WITH_WRAPS
  first = unwrapped_setpoint(state, followed_signal(state, h), first, state->wanted[h]);
  next = unwrapped_setpoint(state, followed_signal(state, h), next, first);
#endif
  (void)state;
  return first + (ahead - (real)(Index)ahead) * (next - first);
}

/* The most that the inputs' room lets one followed state go in a step, upwards or downwards. */
static real top_speed(const State* state, Index h, real heading) {
  real speed = blended(state, TABLE(most_speed) + h, NH);
  for (Index signal = NY; signal < SIGNALS; ++signal) {
    const real cost = heading * cost_of(state, TABLE(speed_cost), h, signal);
    const real side = cost > 0 ? 1 : -1;
    real room = room_to_move(state, signal, side);
#if WITH_DISTURBANCES
    /* A disturbance is not known ahead, so the help that it gives now is not counted on. */
    room += smaller(side * state->compensation[signal - NY], 0);
#endif
    speed = fitted(speed, size_of(cost), room);
  }
  return speed;
}

/* Over the stretch in which a known target will outrun the machine, that must lose some distance. It sets off at full
 * speed when that would leave it half as far behind in the end, so it leads by as much as it will lag. It then goes on
 * while it leads, since to stop and start again costs more than a changed room could gain. */
static void anticipate(State* state, const real* samples, Index count, Index h, real heading) {
  const real speed = FORESEEN_SPEED * top_speed(state, h, heading), at = state->rest[followed_signal(state, h)];
  real least = LARGEST, lost = 0, behind = 0, furthest = state->wanted[h];
  for (Index k = LEAD; k < count; ++k) {
    const real target = sample_at(state, samples, count, h, (real)k);
    const real gap = heading * (target - at) - speed * (real)(k - LEAD);
    if (heading * (target - furthest) > 0) furthest = target;
    least = smaller(least, gap);
    if (gap - least > lost) behind = gap;
    lost = larger(lost, gap - least);
  }
  const int leads = heading * state->lead[h] > 0 && heading * (at - state->aim[h]) > 0;
  const int sets_off = lost > 0 && 2 * behind > lost;
  state->lead[h] = (leads || sets_off) && heading * (furthest - state->aim[h]) > 0 ? heading : 0;
  if (differ(state->lead[h], 0)) state->aim[h] = state->wanted[h] = furthest;
}

/* A move lags its speed, so the aim is the target that far ahead. The stop is planned for the target at the time when
 * it would end. Returns 0 if a sample is no target, 1 if the target is as it was, and 2 if it has changed. */
static int take_target(State* state, const real* samples, Index count) {
  const Index stop = LEAD + state->stopping;
  int changed = 0;
  if (count > stop + FORESIGHT) count = stop + FORESIGHT + 1;
  for (Index i = 0; i < count * NH; ++i) {
    if (!is_target(samples[i])) return 0;
#if WITH_RANGE
    if (!in_range(state, followed_signal(state, i % NH), samples[i])) return 0;
#endif
  }
  for (Index h = 0; h < NH && count > 0; ++h) {
    const real ahead = blended(state, TABLE(lag) + h, NH), last = sample_at(state, samples, count, h, (real)stop);
    state->aim[h] = sample_at(state, samples, count, h, ahead + 1);
    state->trend[h] = state->aim[h] - sample_at(state, samples, count, h, ahead);
    changed |= differ(last, state->wanted[h]);
    state->wanted[h] = last;
    /* Of a rise and a fall, the one that it is making goes first. */
    const real heading = state->lead[h] < 0 || (!(state->lead[h] > 0) && speeds_of(state, h)[0] < 0) ? -1 : 1;
    if (FORESIGHT > 0) anticipate(state, samples, count, h, heading);
    if (FORESIGHT > 0 && !differ(state->lead[h], 0)) anticipate(state, samples, count, h, -heading);
  }
  find_goal(state);
  return count > 0 ? 1 + changed : 0;
}

/* Chooses this step's speeds again. */
static void steer_again(State* state) {
  for (Index h = 0; h < NH; ++h) state->rest[followed_signal(state, h)] -= speeds_of(state, h)[0];
  steer(state);
}

dualis_core_course dualis_core_get_course(const State* state) {
  if (state->limited) return DUALIS_CORE_LIMITED;
  return rests_on_target(state) ? DUALIS_CORE_ARRIVED : DUALIS_CORE_MOVING;
}
