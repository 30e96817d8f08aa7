/* What the guard has found. The last four latch the safe input, and act then returns the status of the same name. */
enum dualis_core_alarm {
  DUALIS_CORE_NO_ALARM,
  DUALIS_CORE_ALARM_GLITCH,      /* The reading before the last was impossible, and was bridged. */
  DUALIS_CORE_ALARM_HAND_OVER,   /* An input oscillated, and the rough controller has taken over. */
  DUALIS_CORE_ALARM_NO_RESPONSE, /* A loose sensor, or a stalled actuator. */
  DUALIS_CORE_ALARM_WRONG_WAY,   /* Either of those, or a reversed one. */
  DUALIS_CORE_ALARM_FROZEN,      /* A frozen sensor, or a jammed machine. */
  DUALIS_CORE_ALARM_OSCILLATION  /* Another gain or delay, and no rough controller that holds the machine. */
};

/* A program may read the first five. */
struct dualis_core_guard {
  unsigned long alarms; /* How many there have been. */
  unsigned alarm;       /* The last since a reset, */
  unsigned signal;      /* and its place in u if it is an oscillation, or else in y. */
  unsigned handed_over; /* The rough controller is in charge. */
  /* Times that an input at its limit did not bring a measurement back, and control went on. They are no alarms. */
  unsigned long overloads;

  unsigned supervised;           /* Something else answers an oscillation where there is no rough controller. */
  unsigned long steps, last_gap; /* Those that it has watched, and how many there were at the last gap. */
  unsigned has_chores;           /* Some of the next four need attention. */
  unsigned seeded;               /* The watches have started from a measurement. */
  unsigned doubt;                /* Steps for which no reading is bridged, since the last ones predict too little. */
  unsigned bridged;              /* The measurement that just was, counted from 1. */
  unsigned aim_moves;            /* The reference may have changed. */
};

/* The guard's watch on one measurement. It judges means over blocks of steps. */
struct dualis_core_sensor {
  dualis_core_real last, expected;           /* The last reading, and the next on a straight line through two. */
  dualis_core_real sum, command_sum, motion; /* Over the block so far: of y - mean, of u, and of the changes' sizes. */
  unsigned input, block, left;               /* That moves it, the steps of this block, and those still to come. */
  dualis_core_real mean, speed;              /* Of the last block, and its change from the one before. */
  dualis_core_real aim, aim_speed;           /* The reference, and its last change. */

  dualis_core_real stood_at, pace; /* The command when the reading last changed, and its speed then. */
  unsigned standing, pressed; /* Blocks since then, and the last of those in which the command should have moved it. */

  dualis_core_real commanded, level;   /* The command in the last block, and when there last was no error. */
  dualis_core_real nearer, sped, lost; /* Sums of progress in place and in speed, and of ground that was lost. */
  dualis_core_real trend, trough;      /* The command's recent effect, and its least since the trouble began. */
  unsigned waited, idle;               /* Blocks with no progress, and the last few of those with no motion. */
  unsigned char below;                 /* It is below where it should rest. */
  unsigned char answered;              /* The command has worked against something that moved it away. */
  unsigned char loaded, stuck, neared; /* Since it last had no error: it was pushed, it stood, and it came nearer. */
  unsigned char wild;                  /* It moved as no load could have moved it. */
};

/* The guard's watch on one input. A swing goes from one extreme of the command to the next. */
struct dualis_core_swing {
  dualis_core_real smooth;                   /* The command, without what is too quick for the machine. */
  dualis_core_real heading, origin, extreme; /* Of this swing: 1 or -1, where it began, and its furthest so far. */
  dualis_core_real sum, explained;           /* Its commands, and what the reference accounts for. */
  dualis_core_real size[2], duration[2];     /* Of the last two, the newer first, */
  dualis_core_real last_sum, cycle_mean;     /* the newer one's commands, and the mean command over both. */
  dualis_core_real dither;                   /* The most that was added to a command of late. */
  unsigned long began, dithered;             /* The steps of those. */
  unsigned long saturated;                   /* The count of saturated steps as the last swing began, */
  unsigned long saturated_since;             /* and as this one did. */
  unsigned busy;                             /* Quick swings at a limit since the last pause. */
  unsigned count;                            /* Swings in a row that were alike. */
};
