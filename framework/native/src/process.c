// Scheduling and lifetime of the calling thread.
#include "addon.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <unistd.h>

// Linux's largest NR_CPUS; the default cpu_set_t stops at 1024.
#define MAX_CPUS 8192
typedef cpu_set_t cpu_mask[MAX_CPUS / CPU_SETSIZE];

// getAffinity(): the CPUs that this thread may run on
static napi_value get_affinity(napi_env env, napi_callback_info info) {
  (void)info;
  cpu_mask mask;
  if (sched_getaffinity(0, sizeof mask, mask) != 0)
    return throw_errno(env, "sched_getaffinity");
  napi_value cpus;
  napi_create_array(env, &cpus);
  uint32_t count = 0;
  for (int cpu = 0; cpu < MAX_CPUS; cpu++) {
    if (CPU_ISSET_S(cpu, sizeof mask, mask))
      napi_set_element(env, cpus, count++, make_number(env, cpu));
  }
  return cpus;
}

// setAffinity(cpus): binds this thread, and whatever it starts from now on
static napi_value set_affinity(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  uint32_t count;
  if (napi_get_array_length(env, argv[0], &count) != napi_ok) {
    napi_throw_type_error(env, NULL, "expected an array of CPU numbers");
    return NULL;
  }
  cpu_mask mask;
  CPU_ZERO_S(sizeof mask, mask);
  for (uint32_t index = 0; index < count; index++) {
    napi_value element;
    int cpu;
    if (napi_get_element(env, argv[0], index, &element) != napi_ok || !read_int(env, element, &cpu))
      return NULL;
    if (cpu >= MAX_CPUS)
      return throw_range(env, "no such CPU");
    CPU_SET_S(cpu, sizeof mask, mask);
  }
  if (sched_setaffinity(0, sizeof mask, mask) != 0)
    return throw_errno(env, "sched_setaffinity");
  return NULL;
}

// yieldCpu(): lets another runnable thread have this CPU
static napi_value yield_cpu(napi_env env, napi_callback_info info) {
  (void)env;
  (void)info;
  sched_yield();
  return NULL;
}

// currentCpu(): that on which this thread runs, or 0 if the system does not say
static napi_value current_cpu(napi_env env, napi_callback_info info) {
  (void)info;
  int cpu = sched_getcpu();
  return make_number(env, cpu < 0 ? 0 : cpu);
}

static void *die_on_hangup(void *socket) {
  struct pollfd watched = {.fd = (int)(intptr_t)socket};
  while (poll(&watched, 1, -1) < 0) {
  }
  if (watched.revents & POLLHUP)
    kill(getpid(), SIGKILL);
  return NULL;
}

// dieWithParent(socket): this process is killed when its parent, at the socket's other end, ends
static napi_value die_with_parent(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  int socket;
  if (!read_int(env, argv[0], &socket))
    return NULL;
  if (prctl(PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0) != 0)
    return throw_errno(env, "prctl");
  // The kernel forgets that when the process changes its user or group, so a thread watches too.
  if ((socket = fcntl(socket, F_DUPFD_CLOEXEC, 0)) < 0)
    return throw_errno(env, "fcntl");
  pthread_t thread;
  if ((errno = pthread_create(&thread, NULL, die_on_hangup, (void *)(intptr_t)socket)) == 0) {
    pthread_detach(thread);
    return NULL;
  }
  throw_errno(env, "pthread_create");
  close(socket);
  return NULL;
}

void export_process(napi_env env, napi_value exports) {
  export_function(env, exports, "getAffinity", get_affinity);
  export_function(env, exports, "setAffinity", set_affinity);
  export_function(env, exports, "yieldCpu", yield_cpu);
  export_function(env, exports, "currentCpu", current_cpu);
  export_function(env, exports, "dieWithParent", die_with_parent);
}
