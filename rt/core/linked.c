/* The parts of the core are written over the names below. Here they come from the state, and in exported code they
 * are constants and arrays. */
#include "rt/core/linked.h"

#include <float.h>

typedef double real;
typedef size_t Index;
typedef struct dualis_core State;
typedef enum dualis_core_status dualis_core_status;
typedef enum dualis_core_course dualis_core_course;

#define WITH_INTEGRATORS 1
#define WITH_DERIVATIVES 1
#define WITH_WRAPS 1
#define WITH_DISTURBANCES 1
#define WITH_PREDICTOR 1
#define WITH_GOVERNOR 1
#define WITH_FRICTION 1
#define WITH_REST_BAND 1
#define WITH_RANGE 1
#define WITH_GUARD 1
#define WITH_ROUGH 1

#define NY (state->law.ny)
#define NU (state->law.nu)
#define NQ (state->law.nq)
#define ND (state->law.nd)
#define NV (state->law.nv)
#define STAGES (state->law.stages)
#define NH (state->law.nh)
#define NR (state->law.nr)
#define GUARDED (state->law.sensor_rules != NULL)
#define WRAPS (state->law.wrap != NULL)
#define PREDICTS (state->law.predicts)
#define GOVERNED (NH > 0)
#define INTEGRATOR_STEP (state->law.integrator_step)
#define NF (state->law.nf)
#define KNOTS (state->law.knot_count)
#define RANGED (state->law.ranged)
#define SCHEDULED (state->law.scheduled)
#define STEPS (state->law.steps)
#define LEAD (state->law.lead)
#define FORESIGHT (state->law.foresight)
#define LOAD_FADING (state->law.load_fading)
#define SHARED_BRAKING (state->law.shared_braking)
#define LEAST_BRAKING (state->law.least_braking)
#define LONGEST_STOP DUALIS_CORE_LONGEST_STOP
#define LONGEST_GAP DUALIS_CORE_LONGEST_GAP
#define LARGEST DBL_MAX
#define LARGEST_TARGET 1e100
#define NEGLIGIBLE 0x1p-400 /* As in the kernels. */

#define TABLE(name) (state->law.name)
#define SCRATCH(name, size) real* const name = state->name /* NOLINT(bugprone-macro-parentheses) */
#define stored(entry) (*(entry))
#define stored_index(entry) (*(entry))
#define clear_all(state) ((void)0) /* The owner has. */

#define linear_respond dualis_linear_respond
#define linear_advance dualis_linear_advance
#define linear_forget dualis_linear_forget
#define linear_push dualis_linear_push
#define linear_fill dualis_linear_fill
#define linear_aim dualis_linear_aim
#define linear_predict dualis_linear_predict

/* clang-format off */
#include "rt/core/numbers.h"
#include "rt/core/wraps.h"
#include "rt/core/disturbances.h"
#include "rt/core/range.h"
#include "rt/core/reference.h"
#include "rt/core/governor.h"
#include "rt/core/integrators.h"
#include "rt/core/derivatives.h"
#include "rt/core/alarms.h"
#include "rt/core/response.h"
#include "rt/core/rough.h"
#include "rt/core/swings.h"
#include "rt/core/guard.h"
#include "rt/core/tick.h"
#include "rt/core/hosted.h"
/* clang-format on */
