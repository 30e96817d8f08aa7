/* Where a controller stands between two calls. */
enum {
  IS_EMPTY,      /* The next measurement fills the lags. */
  IS_READY,      /* It is prepared for act. */
  HAS_ACTED,     /* It waits for prepare, */
  HAS_SATURATED, /* or does so after a command that was cut. */
  IS_LATCHED     /* A measurement has left the envelope, or the guard has stopped it. */
};
