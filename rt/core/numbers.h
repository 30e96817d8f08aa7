/* Vectors and tables. A table is read only through `stored`, since a small processor may keep it in flash. */

#define SIGNALS (NY + NU) /* The measurements, and then the inputs. */

static int is_finite(real value) { return value >= -LARGEST && value <= LARGEST; }

static int all_finite(const real* values, Index count) {
  for (Index i = 0; i < count; ++i) {
    if (!is_finite(values[i])) return 0;
  }
  return 1;
}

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

/* The past samples count as deviations from this. Under a governor they are already less their own references. */
#if WITH_GOVERNOR
#define ORIGIN(state) (GOVERNED ? (state)->load : (state)->point)
#else
#define ORIGIN(state) ((state)->point)
#endif
