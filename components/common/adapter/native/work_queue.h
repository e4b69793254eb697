// The embedded adapter's engine: a thread that carries out posted copies in order, and sleeps when
// there are none. All of these functions are for the one thread that owns the queue.
#ifndef TSMPI_WORK_QUEUE_H
#define TSMPI_WORK_QUEUE_H

#include "region_table.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

enum { QUEUE_DEPTH = 256 };

typedef struct {
  const region_table *peer;
  region_key key;
  // REMOTE_READ or REMOTE_WRITE.
  int access;
  // Pairs with byte `from` of the peer's region.
  uint8_t *local;
  size_t from, bytes;
  work_status status;
} work;

// One ring serves as both queues: entries from `reaped` to `completed` are completions, and those
// from `completed` to `posted` are work. All zeros, with a bell, is an empty queue.
typedef struct {
  int32_t *bell;
  unsigned posted, reaped;
  atomic_uint completed;
  bool started;
  atomic_bool stopping;
  sem_t waiting;
  pthread_t thread;
  work ring[QUEUE_DEPTH];
} work_queue;

// Starts the thread if need be. Fails if it cannot, or if the ring is full.
bool post_work(work_queue *queue, work request);
// Takes the oldest completion, if there is one.
bool reap_work(work_queue *queue, work_status *status);
// Abandons unfinished work. On return the thread has ended.
void stop_work(work_queue *queue);

// These two are for any thread. A copy is abandoned once `stopping` is set.
work_status carry_out(const work *request, const atomic_bool *stopping);
void ring_bell(int32_t *bell);

#endif
