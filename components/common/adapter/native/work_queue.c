#include "work_queue.h"
#include "futex.h"

#include <errno.h>
#include <sys/prctl.h>
#include <sys/uio.h>

// As in doorbell.ts.
enum { AWAKE = 0, ASLEEP = 1 };

// Between pieces the thread notices that it must stop, or that the key has been withdrawn.
enum { PIECE_BYTES = 1 << 20 };

work_status carry_out(const work *request, const atomic_bool *stopping) {
  size_t end = request->from + request->bytes;
  for (size_t done = 0; !*stopping;) {
    uintptr_t start;
    work_status status = find_region(request->peer, request->key, end, request->access, &start);
    if (status != OK || done == request->bytes)
      return status;
    size_t left = request->bytes - done;
    struct iovec here = {request->local + done, left < PIECE_BYTES ? left : PIECE_BYTES};
    struct iovec there = {(void *)(start + request->from + done), here.iov_len};
    pid_t owner = owner_of(request->peer);
    ssize_t moved = request->access == REMOTE_WRITE
                        ? process_vm_writev(owner, &here, 1, &there, 1, 0)
                        : process_vm_readv(owner, &here, 1, &there, 1, 0);
    if (moved < 0 && (errno == EPERM || errno == EACCES || errno == ENOSYS))
      return FORBIDDEN;
    if (moved <= 0)
      break;
    done += (size_t)moved;
  }
  return UNREACHABLE;
}

void ring_bell(int32_t *bell) {
  if (__atomic_exchange_n(bell, AWAKE, __ATOMIC_SEQ_CST) == ASLEEP)
    futex_wake_all(bell);
}

static void *serve(void *argument) {
  work_queue *queue = argument;
  prctl(PR_SET_NAME, "tsmpi-hca");
  for (;;) {
    while (sem_wait(&queue->waiting) != 0) {
    }
    if (queue->stopping)
      return NULL;
    work *request = &queue->ring[queue->completed % QUEUE_DEPTH];
    request->status = carry_out(request, &queue->stopping);
    queue->completed++;
    ring_bell(queue->bell);
  }
}

static bool start(work_queue *queue) {
  sem_init(&queue->waiting, 0, 0);
  queue->started = pthread_create(&queue->thread, NULL, serve, queue) == 0;
  if (!queue->started)
    sem_destroy(&queue->waiting);
  return queue->started;
}

bool post_work(work_queue *queue, work request) {
  if (queue->posted - queue->reaped == QUEUE_DEPTH || !(queue->started || start(queue)))
    return false;
  queue->ring[queue->posted++ % QUEUE_DEPTH] = request;
  sem_post(&queue->waiting);
  return true;
}

bool reap_work(work_queue *queue, work_status *status) {
  if (queue->reaped == queue->completed)
    return false;
  *status = queue->ring[queue->reaped++ % QUEUE_DEPTH].status;
  return true;
}

void stop_work(work_queue *queue) {
  if (!queue->started)
    return;
  queue->stopping = true;
  sem_post(&queue->waiting);
  pthread_join(queue->thread, NULL);
  sem_destroy(&queue->waiting);
  queue->started = false;
}
