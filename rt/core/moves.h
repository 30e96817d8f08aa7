/* A move takes the NH followed states over `distance`. It is the model's quickest one, slowed by two moving averages of
 * `width` steps. Any sum of delayed trajectories of a linear model is one too, so this is. The averages give it a speed
 * that rises and falls linearly, which is the quickest way to cover a distance on a limited acceleration.
 *
 * It has TRACKS tracks: one for each signal, and then those of model error. */

/* After this many steps it has ended. */
#define MOVE_LENGTH(width) (STEPS + 2 * ((width)-1))

/* What it adds to a track for good. */
static real steady_change(const State* state, const real* distance, Index track) {
  real sum = 0;
  for (Index h = 0; h < NH && track < SIGNALS; ++h) sum += distance[h] * stored(TABLE(steady) + h * SIGNALS + track);
  return sum;
}

/* Reads one track step by step, less where it ends. */
typedef struct {
  const real* distance;
  const real* quickest;
  Index width, step;
  real weight, before, value, newer_sum, older_sum;
} Track;

static void open_track(const State* state, Track* reader, const real* distance, Index width, Index track) {
  reader->distance = distance;
  reader->quickest = TABLE(transient) + track * STEPS;
  reader->width = width;
  reader->step = 0;
  reader->weight = 1 / ((real)width * (real)width);
  reader->before = reader->value = -steady_change(state, distance, track);
  reader->newer_sum = reader->older_sum = 0;
}

/* The quickest move, `age` steps ago. */
static inline real track_sample(const State* state, const Track* reader, Index age) {
  real sum = 0;
  (void)state;
  if (age > reader->step) return reader->before;
  if (reader->step - age >= STEPS) return 0;
  for (Index h = 0; h < NH; ++h) {
    sum += reader->distance[h] * stored(reader->quickest + h * TRACKS * STEPS + (reader->step - age));
  }
  return sum;
}

/* The two sums repeat one another's roundings a width apart, so their difference does not drift. */
static inline real next_of(const State* state, Track* reader) {
  const real middle = track_sample(state, reader, reader->width);
  reader->newer_sum += track_sample(state, reader, 0) - middle;
  reader->older_sum += middle - track_sample(state, reader, 2 * reader->width);
  ++reader->step;
  return reader->value += reader->weight * (reader->newer_sum - reader->older_sum);
}
