// Bounds a loop that polls. The clock is first read only once the loop has gone round for a while.
#ifndef TSMPI_SPIN_H
#define TSMPI_SPIN_H

#include "stores.h"

#include <sched.h>
#include <stdbool.h>

enum { POLLS_BETWEEN_CLOCK_READS = 128, LONGEST_SPIN_MICROSECONDS = 1000 };
// In place of a time, as in `Progress.spinAlone`: the loop gives up its CPU after each poll.
enum { YIELDING = 1001, MOST_YIELDS = 24, SLICE_NANOSECONDS = 1000000 };

typedef struct {
  int32_t microseconds;
  uint32_t polls;
  uint64_t start;
} spin;

// A yield that gives away a whole time slice is the last.
static inline bool yields_on(spin *loop) {
  if (loop->polls++ >= MOST_YIELDS)
    return false;
  uint64_t before = nanoseconds();
  sched_yield();
  if (nanoseconds() - before > SLICE_NANOSECONDS)
    loop->polls = MOST_YIELDS;
  return true;
}

static inline bool goes_on(spin *loop) {
  if (loop->microseconds == YIELDING)
    return yields_on(loop);
  if (loop->microseconds <= 0 || loop->microseconds > LONGEST_SPIN_MICROSECONDS)
    return false;
  if (++loop->polls % POLLS_BETWEEN_CLOCK_READS != 0)
    return true;
  uint64_t now = nanoseconds();
  if (loop->start == 0)
    loop->start = now;
  return now - loop->start < loop->microseconds * 1000ULL;
}

#endif
