/* The core as dualis::rt links it: with every part, and with sizes and tables that are known only at run time.
 * Exported code has the same functions, and its header says what each does. */
#ifndef DUALIS_RT_CORE_LINKED_H
#define DUALIS_RT_CORE_LINKED_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef double dualis_core_real; /* NOLINT(modernize-use-using): C reads this too. */

#include "rt/core/guard_rules.h"
#include "rt/core/guard_state.h"
#include "rt/core/phase.h"

enum { DUALIS_CORE_LONGEST_STOP = 1024, DUALIS_CORE_LONGEST_GAP = 10 };

/* In the order of rt::Step and rt::Course. */
enum dualis_core_status {
  DUALIS_CORE_OK,
  DUALIS_CORE_BAD_MEASUREMENT,
  DUALIS_CORE_OVERFLOW,
  DUALIS_CORE_STOPPED,
  DUALIS_CORE_NO_RESPONSE,
  DUALIS_CORE_WRONG_WAY,
  DUALIS_CORE_FROZEN,
  DUALIS_CORE_OSCILLATION
};
enum dualis_core_course { DUALIS_CORE_ARRIVED, DUALIS_CORE_MOVING, DUALIS_CORE_LIMITED };

/* The sizes and the tables of a law. rt/control/core_law.hpp says what they hold. */
struct dualis_core_law {
  size_t ny, nu, nq, nd;
  int predicts;
  double integrator_step;
  const double *design_point, *input_map, *input_min, *input_max, *safe_input, *load_gain, *rest_band, *nudges;
  const size_t *integrated, *derivative_state, *derivative_input;
  const double *derivative_gain, *filter_share;
  const double* wrap; /* Null if no measurement wraps. */

  size_t nv, stages; /* Measured disturbances, and the stages of each one's chain. */
  const double *disturbance_level, *disturbance_reach, *stage_shares, *stage_gains;

  const double *sensor_rules, *swing_rules; /* Null if there is no guard. */
  size_t nr;                                /* Terms of the rough controller, which needs a guard. */
  const double *terms, *rough_input;

  size_t nh; /* The followed states. With none there is no governor, and the rest are not read. */
  size_t nf, steps, lead, foresight;
  double load_fading, shared_braking, least_braking;
  const double *lowest, *highest, *margin, *steady, *move_taps, *lag, *speed_cost, *inertia, *most_speed,
      *most_acceleration;
  const double* friction;
  const size_t *followed, *rubbing;

  size_t knot_count; /* With none there is no range. */
  size_t ranged;
  int scheduled;
  const double *range_ends, *knots;
};

/* The fields of an exported state, whose header describes them. The owner provides each array, as zeros. */
struct dualis_core {
  struct dualis_core_law law;
  void* linear; /* For the functions of the linear part. */
  int64_t saturated_steps;
  int phase;
  size_t bridged;
  double *measured, *applied, *added, *point, *envelope_min, *envelope_max, *integrals, *load, *excess, *filtered;

  double *chains, *compensation;
  double* readings; /* Room for a measurement with its disturbances. */

  int has_turn;
  double *last_turn, *unwrapped;
  int started, has_acted;
  unsigned limited;
  size_t unsettled, stopping;
  double *speeds, *rest, *reference, *deviation, *wanted, *aim, *trend, *lead, *goal, *rubbed;
  size_t knot;
  double blend, *home;

  struct dualis_core_guard guard;
  struct dualis_core_sensor* sensors;
  struct dualis_core_swing* swings;
  double rough_fading;
  double *rough_bias, *rough_offset, *rough_sum, *rough_filtered;

  double *sample, *allowed, *target, *speed, *gain; /* What exported code keeps on the stack. */
};

void dualis_core_init(struct dualis_core* state);
enum dualis_core_status dualis_core_act(struct dualis_core* state, const double* y, double* u);
enum dualis_core_status dualis_core_act_with(struct dualis_core* state, const double* y, double* u,
                                             const double* feedforward);
void dualis_core_set_applied(struct dualis_core* state, const double* u);
void dualis_core_prepare(struct dualis_core* state);
void dualis_core_skip(struct dualis_core* state, unsigned long periods);
void dualis_core_restart(struct dualis_core* state);
void dualis_core_reset(struct dualis_core* state);
int dualis_core_set_setpoint(struct dualis_core* state, const double* setpoint);
int dualis_core_set_envelope(struct dualis_core* state, const double* min, const double* max);
int dualis_core_set_target(struct dualis_core* state, const double* samples, unsigned count);
enum dualis_core_course dualis_core_get_course(const struct dualis_core* state);

/* Only the library has these. */

/* Ends a step whose command was computed from y without `act`. */
enum dualis_core_status dualis_core_finish(struct dualis_core* state, const double* y, double* u);
/* Ends a step that had no measurement to act on, with the safe input. */
void dualis_core_fail(struct dualis_core* state, double* u);
/* Checks the envelope between two steps. If the stop is latched, it returns why, and u is the safe input. */
enum dualis_core_status dualis_core_look(struct dualis_core* state, const double* y, double* u);
/* The guard's part of `prepare`. */
void dualis_core_watch(struct dualis_core* state);
/* Unwraps a measurement in place, as `act` would. */
void dualis_core_unwrap(struct dualis_core* state, double* y);
/* The value of measurement i, moved by whole turns to lie nearest another. */
double dualis_core_nearest_turn(const struct dualis_core* state, size_t i, double value, double near);
/* Makes y the equilibrium that has its followed states. */
void dualis_core_settle(const struct dualis_core* state, double* y);
/* Takes the reference of another governor, and its speeds. The target stays. */
void dualis_core_take_motion(struct dualis_core* state, const struct dualis_core* previous);
/* Takes the disturbances that another law has seen, once `applied` and `added` are that law's. `same` says that it has
 * the same feedforward. */
void dualis_core_take_disturbances(struct dualis_core* state, const struct dualis_core* previous, int same);
/* Takes the load of another law, whose setpoint is `held`, and moves the operating point. Under the same taps it takes
 * the integrals as they are. */
void dualis_core_take_load(struct dualis_core* state, const struct dualis_core* previous, const double* held,
                           int same_taps);
/* Takes the alarms and the suspicions of another law's guard. */
void dualis_core_take_guard(struct dualis_core* state, const struct dualis_core* previous);

/* The core calls these, and rt/control/linear_part.cpp defines them. linear.h says what each does. */
void dualis_linear_respond(struct dualis_core* state, double* u);
void dualis_linear_advance(struct dualis_core* state);
void dualis_linear_forget(struct dualis_core* state);
void dualis_linear_push(struct dualis_core* state);
void dualis_linear_fill(struct dualis_core* state);
void dualis_linear_aim(struct dualis_core* state);
void dualis_linear_predict(struct dualis_core* state, const double* origin);

#ifdef __cplusplus
}
#endif

#endif
