#include "matcher_thread.h"

#include <math.h>

static void work_until_idle(matcher *self) {
  pthread_mutex_lock(&self->lock);
  while (!self->stopping) {
    take_offers(self);
    message *next = next_to_copy(self);
    if (next == NULL)
      break;
    copy_message(self, next);
  }
  pthread_mutex_unlock(&self->lock);
}

// A thread that waits this long for its CPU shares it with a computation.
enum { CROWDED_MICROSECONDS = 300 };

// Polling spares a rank the wake-up, but only on a CPU that is free. Beside a computation the
// system owes a thread that yields its share, and takes that from the rank. So there the thread
// sleeps.
static void await_signal(matcher_thread *thread, int seen) {
  matcher *self = thread->served;
  double deadline = microseconds_now() + thread->linger_microseconds;
  while (count_signals(self->box) == seen && !self->stopping) {
    double ready_since = microseconds_now();
    if (isinf(deadline) || (ready_since < deadline && !thread->is_crowded)) {
      sched_yield();
    } else {
      sleep_until_signalled(self->box, seen);
      ready_since = self->box->woken_at;
    }
    thread->is_crowded = microseconds_now() - ready_since > CROWDED_MICROSECONDS;
  }
}

static void *serve(void *argument) {
  matcher_thread *thread = argument;
  matcher *self = thread->served;
  while (!self->stopping) {
    int seen = count_signals(self->box);
    work_until_idle(self);
    await_signal(thread, seen);
  }
  return NULL;
}

int start_matcher_thread(matcher_thread *thread, const cpu_set_t *cpus) {
  int error = pthread_create(&thread->id, NULL, serve, thread);
  if (error != 0)
    return error;
  pthread_setname_np(thread->id, "tsmpi-match");
  pthread_setaffinity_np(thread->id, sizeof *cpus, cpus);
  // A batch thread does not preempt when it wakes, so the call that woke it returns first.
  pthread_setschedparam(thread->id, SCHED_BATCH, &(struct sched_param){0});
  return 0;
}

void stop_matcher_thread(matcher_thread *thread) {
  matcher *self = thread->served;
  self->stopping = true;
  signal_threads(self->box);
  pthread_join(thread->id, NULL);
}
