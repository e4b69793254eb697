// Preloaded by a test: after CMA_CALLS_ALLOWED calls, CMA fails as it does under seccomp.
#define _GNU_SOURCE
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define INTERPOSE(name)                                                                            \
  ssize_t name(pid_t pid, const struct iovec *local, unsigned long local_count,                    \
               const struct iovec *remote, unsigned long remote_count, unsigned long flags) {      \
    if (calls++ < atoi(getenv("CMA_CALLS_ALLOWED")))                                               \
      return syscall(SYS_##name, pid, local, local_count, remote, remote_count, flags);            \
    errno = EPERM;                                                                                 \
    return -1;                                                                                     \
  }

static int calls;

INTERPOSE(process_vm_readv)
INTERPOSE(process_vm_writev)
