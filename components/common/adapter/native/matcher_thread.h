// A thread that matches and copies while the rank is outside the library.
#ifndef TSMPI_MATCHER_THREAD_H
#define TSMPI_MATCHER_THREAD_H

#include "matcher.h"

#include <sched.h>

typedef struct {
  matcher *served;
  // How long it polls after its last work, before it sleeps. Infinity for a thread that never does.
  double linger_microseconds;
  bool is_crowded;
  pthread_t id;
} matcher_thread;

// Returns 0 or an errno. The system may refuse `cpus`; the thread then shares its creator's.
int start_matcher_thread(matcher_thread *thread, const cpu_set_t *cpus);
// Tells all threads of the matcher to abandon their copies. On return this one has ended.
void stop_matcher_thread(matcher_thread *thread);

#endif
