#include "stores.h"

#include "streaming.h"

// Of the timed copies, one in TRIAL_EVERY takes its turn among the other ways.
enum { TIMED_EVERY = 8, TRIAL_EVERY = 8 };
enum { PLAIN_BYTES = 1024 };
// However seldom a ring is used, it soon learns that its cores have moved.
enum { MOST_NANOSECONDS_BETWEEN_PLAIN_TRIALS = 20000000 };
// A line comes from another core in 20 to 50 ns through a cache that they share, and else in over
// 100.
enum { MOST_NANOSECONDS_WHEN_NEAR = 75 };

int size_class_of(size_t bytes) {
  return (bytes >= 4 * SMALLEST_TIMED) + (bytes >= 16 * SMALLEST_TIMED);
}

static void copy_by(way how, uint8_t *target, const uint8_t *source, size_t bytes) {
  switch (how) {
#ifdef __x86_64__
  case STRING:
    // The stores of one string instruction are all seen before any later store.
    __asm__ volatile("rep movsb" : "+D"(target), "+S"(source), "+c"(bytes) : : "memory");
    break;
  case STREAMING:
    stream_apart(target, source, bytes);
    break;
#endif
  default:
    // Given more at once, the C library would choose a way by its own thresholds.
    for (size_t at = 0; at < bytes; at += PLAIN_BYTES)
      memcpy(target + at, source + at, bytes - at < PLAIN_BYTES ? bytes - at : PLAIN_BYTES);
  }
}

// Returns whether the next copy is to be timed.
static bool choose(store_choice *choice, size_t bytes, way *chosen) {
  uint32_t turn = ++choice->copies / TIMED_EVERY;
  uint64_t now = size_class_of(bytes) == SIZE_CLASSES - 1 ? nanoseconds() : 0;
  if (now > choice->last_plain_trial + MOST_NANOSECONDS_BETWEEN_PLAIN_TRIALS) {
    choice->last_plain_trial = now;
    *chosen = PLAIN;
    return true;
  }
  bool is_timed = WAYS > 1 && choice->copies % TIMED_EVERY == 0;
  bool is_trial = is_timed && turn % TRIAL_EVERY == 0;
  *chosen = (way)((is_trial ? turn / TRIAL_EVERY : choice->verdict) % WAYS);
  return is_timed;
}

uint32_t store(store_choice *choice, uint8_t *target, const uint8_t *source, size_t bytes,
               way *used) {
  if (!choose(choice, bytes, used)) {
    copy_by(*used, target, source, bytes);
    return 0;
  }
  uint64_t start = nanoseconds();
  copy_by(*used, target, source, bytes);
  // Or stores that are still under way would go uncounted.
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
  return (uint32_t)(nanoseconds() - start) | 1;
}

bool is_from_near(const uint8_t *written, size_t bytes) {
  enum { PROBES = 8, LINE_BYTES = 64 };
  size_t lines = bytes / LINE_BYTES, line = 0;
  uint64_t start = nanoseconds();
  // Each address waits for the load before it, in an order that no prefetcher foresees.
  for (size_t probe = 1; probe <= PROBES; probe++) {
    size_t nothing = *(const volatile uint8_t *)(written + line * LINE_BYTES);
    __asm__ volatile("" : "+r"(nothing));
    line = (probe * probe * 173 + (nothing >> 8)) % lines;
  }
  return nanoseconds() - start < PROBES * MOST_NANOSECONDS_WHEN_NEAR;
}

way judge(store_costs *known, way used, uint64_t elapsed, size_t bytes) {
  float *costs = known->costs, sample = (float)elapsed * 1024 / (float)bytes;
  // An interruption makes one copy look far worse than its way is; nothing makes it look better.
  if (costs[used] == 0 || 2 * sample < costs[used])
    costs[used] = sample;
  else
    costs[used] += ((sample < 2 * costs[used] ? sample : 2 * costs[used]) - costs[used]) / 8;
  way best = used;
  for (way other = 0; other < WAYS; other++) {
    if (costs[other] > 0 && costs[other] < costs[best])
      best = other;
  }
  return best;
}
