/* Vectors and tables. A table is read only through `stored`, since a small processor may keep it in flash. */

#define SIGNALS (NY + NU) /* The measurements, and then the inputs. */

static int is_finite(real value) { return value >= -LARGEST && value <= LARGEST; }

static int all_finite(const real* values, Index count) {
  for (Index i = 0; i < count; ++i) {
    if (!is_finite(values[i])) return 0;
  }
  return 1;
}

#if WITH_GOVERNOR || WITH_GUARD
/* An 8-bit processor needs less flash for a call than for each copy of these. */
#if defined(__AVR__)
#define CALLED __attribute__((noinline))
#else
#define CALLED
#endif
CALLED static real larger(real a, real b) { return a < b ? b : a; }
CALLED static real smaller(real a, real b) { return b < a ? b : a; }
CALLED static real size_of(real value) { return larger(value, -value); }
#endif

/* Subnormal numbers are slow, and whatever decays would reach them. */
static real flushed(real value) { return value > -NEGLIGIBLE && value < NEGLIGIBLE ? 0 : value; }

/* The volatile keeps a compiler from turning these three into calls to the C library. */
static void fill(volatile real* to, real value, Index count) {
  for (Index i = 0; i < count; ++i) to[i] = value;
}

static void fetch(volatile real* to, const real* table, Index count) {
  for (Index i = 0; i < count; ++i) to[i] = stored(table + i);
}

/* From the end, so that `to` may overlap `from` from above. */
static void copy(volatile real* to, const real* from, Index count) {
  while (count-- > 0) to[count] = from[count];
}

/* Over a range, some tables have `stride` entries for each knot, and are read between two of those. */
#if WITH_RANGE
static real blended(const State* state, const real* entry, Index stride) {
  const real* const below = entry + state->knot * stride;
  return state->blend > 0 ? stored(below) + state->blend * (stored(below + stride) - stored(below)) : stored(below);
}
#define HOME(signal) (state->home[signal])
#define NEAREST_KNOT (state->knot + (Index)(2 * state->blend > 1))
#else
#define blended(state, entry, stride) stored(entry)
#define HOME(signal) stored(TABLE(design_point) + (signal))
#define NEAREST_KNOT 0
#endif

/* Entry `input` of the command that holds the equilibrium `setpoint` on the law's model. */
static real holding_input(const State* state, const real* setpoint, Index input) {
  real u = HOME(NY + input);
  for (Index j = 0; j < NY; ++j) u += stored(TABLE(input_map) + input * NY + j) * (setpoint[j] - HOME(j));
  return u;
}

/* What the machine last got. The feedback's own part of that is `applied`. */
#define machine_input(state, input) ((state)->applied[input] + (state)->added[input])

/* The past samples count as deviations from this. Under a governor they are already less their own references. */
#if WITH_GOVERNOR
#define ORIGIN(state) (GOVERNED ? (state)->load : (state)->point)
#else
#define ORIGIN(state) ((state)->point)
#endif
