// A reader that looks at a cell just before it is written takes the line away from the writer, who
// must fetch it back: the message then crosses between the cores three times, not once. So a rank
// that has just sent one line learns how long the answer takes, and holds its first look back.
#ifndef TSMPI_HOLD_BACK_H
#define TSMPI_HOLD_BACK_H

#include <stdint.h>

// In turns of an empty loop. It settles where most first looks succeed, or at nothing if answers
// come at once or much later.
enum { LONGEST_HOLD = 1500, HOLD_STEP = 16, HOLD_DECAY = 64 };
enum { MOST_LOOKS_OF_A_NEAR_MISS = 64 };

typedef struct {
  uint32_t turns;
  // The number of the coming look since the rank sent, or 0 if it expects no answer.
  uint32_t look;
} hold_back;

static inline void expect_answer(hold_back *hold) {
  hold->look = 1;
}

static inline void before_look(const hold_back *hold) {
  for (uint32_t left = hold->look == 1 ? hold->turns : 0; left > 0; left--)
    __asm__ volatile("" : : : "memory");
}

static inline void after_miss(hold_back *hold) {
  hold->look += hold->look > 0;
}

static inline void after_hit(hold_back *hold) {
  if (hold->look > 1 && hold->look < MOST_LOOKS_OF_A_NEAR_MISS)
    hold->turns += hold->turns < LONGEST_HOLD ? HOLD_STEP : 0;
  else if (hold->look > 0)
    hold->turns -= (hold->turns + HOLD_DECAY - 1) / HOLD_DECAY;
  hold->look = 0;
}

#endif
