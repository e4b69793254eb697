// Futexes between processes, which Atomics.wait does not offer.
#ifndef TSMPI_FUTEX_H
#define TSMPI_FUTEX_H

#include <limits.h>
#include <linux/futex.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static inline void futex_wait(int32_t *word, int32_t expected, const struct timespec *timeout) {
  syscall(SYS_futex, word, FUTEX_WAIT, expected, timeout, NULL, 0);
}

static inline void futex_wake_all(int32_t *word) {
  syscall(SYS_futex, word, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

#endif
