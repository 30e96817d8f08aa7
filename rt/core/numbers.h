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

static real dot(const real* table, const real* values, Index count) {
  real sum = 0;
  for (Index i = 0; i < count; ++i) sum += stored(table + i) * values[i];
  return sum;
}

/* Entry `input` of the command that holds the equilibrium `setpoint` on the law's model. */
static real holding_input(const State* state, const real* setpoint, Index input) {
  real u = stored(TABLE(design_point) + NY + input);
  for (Index j = 0; j < NY; ++j) {
    u += stored(TABLE(input_map) + input * NY + j) * (setpoint[j] - stored(TABLE(design_point) + j));
  }
  return u;
}

/* The past samples count as deviations from this. Under a governor they are already less their own references. */
#if WITH_GOVERNOR
#define ORIGIN(state) (GOVERNED ? (state)->load : (state)->point)
#else
#define ORIGIN(state) ((state)->point)
#endif
