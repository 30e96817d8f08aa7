/* The columns of the guard's thresholds. A response time is two blocks. */

/* A row for each measurement. */
enum {
  RULE_JUMP,        /* A reading is impossible this far from the line through the last two. */
  RULE_BLOCK,       /* Steps in a block. */
  RULE_INPUT,       /* The input that moves it soonest. */
  RULE_NOISE,       /* A smaller error is none. */
  RULE_PERSISTENCE, /* The share of its speed that it keeps from one block to the next. */
  RULE_GAIN,        /* The speed that the input's whole range adds in a block. With 0, its response is not judged. */
  RULE_NEARER,      /* Clear progress: a distance, */
  RULE_SPED,        /* or a gain in speed, as a share of RULE_GAIN. */
  RULE_YIELD,       /* The furthest that a load moves it which can be held, or 0 if it soon comes back. */
  RULE_PATIENCE,    /* Blocks for which a load may push it back. With 0, the safe input is the better answer. */
  RULE_IDLE,        /* Below this speed it lies stiller than any overload would leave it. With 0, one might. */
  RULE_STANDING,    /* Blocks for which a sound sensor may repeat itself, */
  RULE_TRAVEL,      /* and the change of the input that must move it. */
  RULE_STIFFNESS,   /* The command that a unit step of its reference asks for, in plain swings. */
  RULE_RIVALS       /* Then for each other input, what a unit of it is worth as a share of this one's range. */
};

/* A row for each input. */
enum {
  SWING_PLAIN,   /* A swing of this size is far above any that the design has. */
  SWING_LONGEST, /* One of more steps than this is too slow to be the loop's own. */
  SWING_SHARE,   /* The smooth command gains this share of its distance from the command in a step. */
  SWING_RULES
};

/* Blocks without progress after which the guard speaks. With the block in which a fault begins, they make four response
 * times. */
enum { SHORT_PATIENCE = 7 };
/* No count of blocks or steps among the thresholds is larger, so that 16 bits hold it. */
enum { MOST_BLOCKS = 30000 };

/* A row for each term of the rough controller. */
enum {
  TERM_STATE,
  TERM_INPUT,
  TERM_GAIN,         /* On the error. */
  TERM_INTEGRAL,     /* What a step of that error adds to the bias. */
  TERM_DERIVATIVE,   /* On the measurement less its filtered copy, */
  TERM_FILTER_SHARE, /* which gains this share of the difference in a step. */
  TERM_COLUMNS
};
