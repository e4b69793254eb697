// The ways to copy into memory that another core will read, and the choice among them by timing.
// Which is quickest depends on the CPU, and on whether the two cores share a cache just now.
#ifndef TSMPI_STORES_H
#define TSMPI_STORES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

// A ring begins with the first.
typedef enum {
#ifdef __x86_64__
  // `rep movsb`, which replaces whole lines unread.
  STRING,
  // Past the caches. It wins where memory is nearer than the other core.
  STREAMING,
#endif
  // Ordinary stores, which fetch each line first. They win between cores that share a cache.
  PLAIN,
  WAYS
} way;

// Below the first class, a copy is too short for its way to matter.
enum { SMALLEST_TIMED = 2048, SIZE_CLASSES = 3 };

// The writer's side. It follows the reader's verdict, and now and then tries another way.
typedef struct {
  uint8_t verdict;
  uint32_t copies;
  uint64_t last_plain_trial;
} store_choice;

// The reader's side: nanoseconds for each KiB, of both copies together. 0 is not yet known.
typedef struct {
  float costs[WAYS];
} store_costs;

static inline uint64_t nanoseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

int size_class_of(size_t bytes);
// Copies, and returns the time that it took if this copy is one to be timed, or else 0.
uint32_t store(store_choice *choice, uint8_t *target, const uint8_t *source, size_t bytes,
               way *used);
// Takes in a timed copy, and returns the new verdict.
way judge(store_costs *known, way used, uint64_t elapsed, size_t bytes);
// Whether the core that has just written these bytes, in the PLAIN way, shares a cache with this
// one.
bool is_from_near(const uint8_t *written, size_t bytes);

#endif
