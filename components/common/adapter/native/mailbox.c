#include "mailbox.h"
#include "futex.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>

enum { SLEEPERS = 1, ONE_SIGNAL = 2 };

double microseconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

size_t mailbox_bytes(size_t lanes) {
  return sizeof(mailbox) + lanes * sizeof(lane);
}

void *map_sealed(int fd, size_t bytes) {
  struct stat file;
  int seals = fcntl(fd, F_GET_SEALS);
  if (seals < 0 || (seals & F_SEAL_SHRINK) == 0 || fstat(fd, &file) != 0 ||
      (size_t)file.st_size < bytes)
    return NULL;
  void *start = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  return start == MAP_FAILED ? NULL : start;
}

bool put_offer(lane *ring, const offer *sent) {
  unsigned position = ring->offers_written;
  if (position - ring->offers_read >= LANE_OFFERS)
    return false;
  ring->offers[position % LANE_OFFERS] = *sent;
  ring->offers_written = position + 1;
  return true;
}

bool take_offer(lane *ring, offer *taken) {
  unsigned position = ring->offers_read;
  if (position == ring->offers_written)
    return false;
  *taken = ring->offers[position % LANE_OFFERS];
  ring->offers_read = position + 1;
  return true;
}

bool put_fin(lane *ring, int send_id) {
  unsigned position = ring->fins_written;
  if (position - ring->fins_read >= LANE_FINS)
    return false;
  ring->fins[position % LANE_FINS] = send_id;
  ring->fins_written = position + 1;
  return true;
}

bool take_fin(lane *ring, int *send_id) {
  unsigned position = ring->fins_read;
  if (position == ring->fins_written)
    return false;
  *send_id = ring->fins[position % LANE_FINS];
  ring->fins_read = position + 1;
  return true;
}

void signal_threads(mailbox *box) {
  if ((atomic_fetch_add(&box->signals, ONE_SIGNAL) & SLEEPERS) == 0)
    return;
  box->woken_at = microseconds_now();
  box->signals &= ~SLEEPERS;
  futex_wake_all((int32_t *)&box->signals);
}

int count_signals(const mailbox *box) {
  return box->signals & ~SLEEPERS;
}

void sleep_until_signalled(mailbox *box, int seen) {
  int expected = seen;
  atomic_compare_exchange_strong(&box->signals, &expected, seen | SLEEPERS);
  futex_wait((int32_t *)&box->signals, seen | SLEEPERS, NULL);
}
