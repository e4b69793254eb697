// The workloads of bench/ranks/prepared.ts.
#include "patterns.h"

#include <string.h>

#ifdef OPEN_MPI
#include <mpi-ext.h>
#if OMPI_MAJOR_VERSION < 5
#define MPI_Allreduce_init MPIX_Allreduce_init
#endif
#endif

#define PREVIOUS ((rank + size - 1) % size)
#define NEXT ((rank + 1) % size)
#define OPEN(name) static void name(Arrays *a, bool wants_shared_memory)
#define CLOSE(name) static void name(Arrays *a)
#define BLOCK length, MPI_DOUBLE

enum { ROW_LENGTH = 66, PLANES = 5, LONGEST_RUN = 128, UNTOUCHED = -1 };

static int run, period, request_count, byte_offsets[MOST_RANKS];
static MPI_Datatype type, types[MOST_RANKS];
static MPI_Comm ring;
static MPI_Request requests[2];
static MPI_Win win;
static enum { NO_EPOCH, LOCK_ALL, FENCE } epoch;
static bool exposes_send;
// What the library's own memory has taken the place of.
static double *displaced;

OPEN(open_type) {
  int whole[] = {length / run, period / run, run}, part[] = {length / run, 1, run};
  if (period == ROW_LENGTH)
    MPI_Type_vector(length, 1, period, MPI_DOUBLE, &type);
  else
    MPI_Type_create_subarray(3, whole, part, (int[]){0, 0, 0}, MPI_ORDER_C, MPI_DOUBLE, &type);
  MPI_Type_commit(&type);
}

CLOSE(close_type) {
  MPI_Type_free(&type);
}

STEP(strided_halo) {
  MPI_Irecv(a->recv, 1, type, PREVIOUS, 0, WORLD, &requests[0]);
  MPI_Isend(a->send, 1, type, NEXT, 0, WORLD, &requests[1]);
  MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
}

OPEN(open_ring) {
  MPI_Cart_create(WORLD, 1, &size, (int[]){true}, false, &ring);
}

CLOSE(close_ring) {
  MPI_Comm_free(&ring);
}

STEP(neighbor_alltoall) {
  MPI_Neighbor_alltoall(a->send, BLOCK, a->recv, BLOCK, ring);
}

OPEN(open_blocks) {
  for (int other = 0; other < size; other++) {
    types[other] = MPI_DOUBLE;
    byte_offsets[other] = offsets[other] * sizeof(double);
  }
}

STEP(alltoallw) {
  MPI_Alltoallw(a->send, counts, byte_offsets, types, a->recv, counts, byte_offsets, types, WORLD);
}

STEP(reduce_scatter) {
  MPI_Reduce_scatter(a->send, a->recv, counts, MPI_DOUBLE, MPI_SUM, WORLD);
}

OPEN(open_halo) {
  MPI_Recv_init(a->recv, BLOCK, PREVIOUS, 0, WORLD, &requests[0]);
  MPI_Send_init(a->send, BLOCK, NEXT, 0, WORLD, &requests[1]);
  request_count = 2;
}

OPEN(open_allreduce) {
  MPI_Allreduce_init(a->send, a->recv, BLOCK, MPI_SUM, WORLD, MPI_INFO_NULL, &requests[0]);
  request_count = 1;
}

CLOSE(close_requests) {
  for (int at = 0; at < request_count; at++)
    MPI_Request_free(&requests[at]);
}

STEP(repeat) {
  MPI_Startall(request_count, requests);
  MPI_Waitall(request_count, requests, MPI_STATUSES_IGNORE);
}

OPEN(open_window) {
  double **array = exposes_send ? &a->send : &a->recv;
  long bytes = length * sizeof(double);
  displaced = *array;
  if (wants_shared_memory) {
    // MPICH 4.0 misplaces a window whose size is no multiple of 16.
    MPI_Win_allocate((bytes + 63) / 64 * 64, sizeof(double), MPI_INFO_NULL, WORLD, array, &win);
    memcpy(*array, displaced, bytes);
  } else {
    MPI_Win_create(*array, bytes, sizeof(double), MPI_INFO_NULL, WORLD, &win);
  }
  if (epoch == LOCK_ALL)
    MPI_Win_lock_all(0, win);
  if (epoch == FENCE)
    MPI_Win_fence(0, win);
}

CLOSE(close_window) {
  if (epoch == LOCK_ALL)
    MPI_Win_unlock_all(win);
  MPI_Win_free(&win);
  *(exposes_send ? &a->send : &a->recv) = displaced;
}

STEP(put) {
  MPI_Put(a->send, BLOCK, NEXT, 0, BLOCK, win);
  MPI_Win_flush(NEXT, win);
}

STEP(get) {
  MPI_Get(a->recv, BLOCK, NEXT, 0, BLOCK, win);
  MPI_Win_flush(NEXT, win);
}

STEP(accumulate) {
  MPI_Accumulate(a->send, BLOCK, NEXT, 0, BLOCK, MPI_SUM, win);
  MPI_Win_flush(NEXT, win);
}

STEP(fetch_and_op) {
  double old;
  MPI_Fetch_and_op(a->send, &old, MPI_DOUBLE, NEXT, 0, MPI_SUM, win);
  MPI_Win_flush(NEXT, win);
}

STEP(lock_put) {
  MPI_Win_lock(MPI_LOCK_EXCLUSIVE, NEXT, 0, win);
  MPI_Put(a->send, BLOCK, NEXT, 0, BLOCK, win);
  MPI_Win_unlock(NEXT, win);
}

STEP(fence_put) {
  MPI_Put(a->send, BLOCK, NEXT, 0, BLOCK, win);
  MPI_Win_fence(0, win);
}

EXPECTED(spaced, i % period < run ? input_of(PREVIOUS, i) : UNTOUCHED)
EXPECTED(from_both, i < length ? input_of(PREVIOUS, i + length) : input_of(NEXT, i - length))
EXPECTED(transposed, input_of(i / length, offsets[rank] + i % length))
EXPECTED(own_total, sum_of(size, offsets[rank] + i))
EXPECTED(total, sum_of(size, i))
EXPECTED(from_previous, input_of(PREVIOUS, i))
EXPECTED(from_next, input_of(NEXT, i))
EXPECTED(summed, UNTOUCHED + input_of(PREVIOUS, i))

static Pattern strided(bool is_face) {
  run = 1;
  while (is_face && run < LONGEST_RUN && 4 * run * run <= length && length % (2 * run) == 0)
    run *= 2;
  period = is_face ? PLANES * run : ROW_LENGTH;
  return (Pattern){
      strided_halo,     period / run,      period / run,       ALWAYS, ALWAYS, spaced, .run = run,
      .period = period, .open = open_type, .close = close_type};
}

#define ON(step, send_blocks, recv_blocks, expected, ...)                                          \
  {step, send_blocks, recv_blocks, ALWAYS, ALWAYS, expected, __VA_ARGS__}
#define ONE_SIDED(step, expected)                                                                  \
  ON(step, 1, 1, expected, .open = open_window, .close = close_window, .is_one_sided = true)

Pattern prepared_pattern_of(const char *workload) {
  if (strcmp(workload, "column") == 0 || strcmp(workload, "face") == 0)
    return strided(workload[0] == 'f');
  epoch = strcmp(workload, "fence-put") == 0 ? FENCE : LOCK_ALL;
  if (strcmp(workload, "lock-put") == 0)
    epoch = NO_EPOCH;
  exposes_send = strcmp(workload, "get") == 0;
  const struct {
    const char *name;
    Pattern pattern;
  } table[] = {
      {"neighborAlltoall",
       ON(neighbor_alltoall, 2, 2, from_both, .open = open_ring, .close = close_ring)},
      {"alltoallw", ON(alltoallw, size, size, transposed, .open = open_blocks)},
      {"reduceScatterv", ON(reduce_scatter, size, 1, own_total)},
      {"persistent-halo",
       ON(repeat, 1, 1, from_previous, .open = open_halo, .close = close_requests)},
      {"persistent-allreduce",
       ON(repeat, 1, 1, total, .open = open_allreduce, .close = close_requests)},
      {"put", ONE_SIDED(put, from_previous)},
      {"get", ONE_SIDED(get, from_next)},
      {"accumulate", ONE_SIDED(accumulate, summed)},
      {"fetch-and-op", ONE_SIDED(fetch_and_op, summed)},
      {"lock-put", ONE_SIDED(lock_put, from_previous)},
      {"fence-put", ONE_SIDED(fence_put, from_previous)},
  };
  for (size_t row = 0; row < sizeof table / sizeof *table; row++) {
    if (strcmp(workload, table[row].name) == 0)
      return table[row].pattern;
  }
  return (Pattern){NULL};
}
