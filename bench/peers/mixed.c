// The calls of ranks/mixed-trial.ts.
#include <stdint.h>
#include <string.h>

#include "patterns.h"

#define WORLD MPI_COMM_WORLD

enum { SEED = 20231, LINE_BYTES = 64, CHECKED_CALLS = 300 };
enum {
  SEND,
  SENDRECV,
  HALO,
  BARRIER,
  BCAST,
  REDUCE,
  ALLREDUCE,
  IALLREDUCE,
  REDUCE_SCATTER,
  GATHER,
  SCATTER,
  ALLGATHER,
  ALLGATHERV,
  ALLTOALL,
  ALLTOALLV,
  KINDS
};
enum { F64, F32, I32, U8, TYPES };

static const int units[TYPES] = {8, 4, 4, 1};
static uint8_t *pools[TYPES][2];
static uint32_t state;
static volatile int sink;

static void put(int type, void *array, long i, int value) {
  if (type == F64)
    ((double *)array)[i] = value;
  else if (type == F32)
    ((float *)array)[i] = value;
  else if (type == I32)
    ((int32_t *)array)[i] = value;
  else
    ((uint8_t *)array)[i] = value;
}

void open_mixed(void) {
  long bytes = (size + 1) * 8L * length;
  state = SEED;
  for (int pool = 0; pool < 2 * TYPES; pool++) {
    int type = pool / 2;
    uint8_t *array = pools[type][pool % 2] = on_huge_pages(bytes);
    for (long i = 0; i < bytes / units[type]; i++)
      put(type, array, i, 1);
  }
}

static int draw(int below) {
  state ^= state << 13;
  state ^= state >> 17;
  state ^= state << 5;
  return (state >> 2) % below;
}

static int blocks_sent(int kind, bool is_root) {
  if (kind == BARRIER)
    return 0;
  if (kind == SEND || kind == BCAST)
    return is_root;
  if (kind == SCATTER)
    return is_root * size;
  return kind == REDUCE_SCATTER || kind >= ALLTOALL ? size : 1;
}

static int blocks_received(int kind, int after_root) {
  if (kind == BARRIER)
    return 0;
  if (kind == SEND || kind == BCAST)
    return kind == SEND ? after_root == 1 : after_root != 0;
  if (kind == REDUCE || kind == GATHER)
    return (after_root == 0) * (kind == GATHER ? size : 1);
  return kind >= ALLGATHER ? size : 1;
}

static int communicate(int kind, MPI_Datatype t, void *send, void *recv, int n, int root) {
  int next = (rank + 1) % size, previous = (rank + size - 1) % size, counts[size], offsets[size];
  MPI_Request requests[2];
  for (int other = 0; (kind == ALLGATHERV || kind == ALLTOALLV) && other < size; other++) {
    counts[other] = n;
    offsets[other] = other * n;
  }
  switch (kind) {
  case SEND:
    if (rank == root)
      return MPI_Send(send, n, t, next, 0, WORLD);
    return previous == root && MPI_Recv(recv, n, t, root, 0, WORLD, MPI_STATUS_IGNORE);
  case SENDRECV:
    return MPI_Sendrecv(send, n, t, next, 0, recv, n, t, previous, 0, WORLD, MPI_STATUS_IGNORE);
  case HALO:
    MPI_Irecv(recv, n, t, previous, 0, WORLD, &requests[0]);
    MPI_Isend(send, n, t, next, 0, WORLD, &requests[1]);
    return MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
  case BARRIER:
    return MPI_Barrier(WORLD);
  case BCAST:
    return MPI_Bcast(rank == root ? send : recv, n, t, root, WORLD);
  case REDUCE:
    return MPI_Reduce(send, recv, n, t, MPI_SUM, root, WORLD);
  case ALLREDUCE:
    return MPI_Allreduce(send, recv, n, t, MPI_SUM, WORLD);
  case IALLREDUCE:
    MPI_Iallreduce(send, recv, n, t, MPI_SUM, WORLD, requests);
    return MPI_Wait(requests, MPI_STATUS_IGNORE);
  case REDUCE_SCATTER:
    return MPI_Reduce_scatter_block(send, recv, n, t, MPI_SUM, WORLD);
  case GATHER:
    return MPI_Gather(send, n, t, recv, n, t, root, WORLD);
  case SCATTER:
    return MPI_Scatter(send, n, t, recv, n, t, root, WORLD);
  case ALLGATHER:
    return MPI_Allgather(send, n, t, recv, n, t, WORLD);
  case ALLGATHERV:
    return MPI_Allgatherv(send, n, t, recv, counts, offsets, t, WORLD);
  case ALLTOALL:
    return MPI_Alltoall(send, n, t, recv, n, t, WORLD);
  default:
    return MPI_Alltoallv(send, counts, offsets, t, recv, counts, offsets, t, WORLD);
  }
}

static int small_input(int owner, long i) {
  return owner + 1 + i % 13;
}

static bool holds(int kind, int type, const uint8_t *recv, long received, int n, int root) {
  long from = blocks_sent(kind, true) > 1 ? (long)rank * n : 0;
  for (long i = 0; i < received; i++) {
    int owner = kind <= HALO ? (rank + size - 1) % size : i / n;
    long at = from + i % n;
    int value = small_input(kind == BCAST || kind == SCATTER ? root : owner, at);
    if (kind >= REDUCE && kind <= REDUCE_SCATTER)
      value = size * (small_input(0, at) + small_input(size - 1, at)) / 2;
    double expected;
    put(type, &expected, 0, value);
    if (memcmp(&expected, recv + i * units[type], units[type]) != 0)
      return false;
  }
  return true;
}

static inline bool make_call(int call, bool checks) {
  const MPI_Datatype types[TYPES] = {MPI_DOUBLE, MPI_FLOAT, MPI_INT32_T, MPI_UINT8_T};
  int kind = draw(KINDS);
  int type = draw(TYPES);
  int unit = units[type], most = 8L * length / unit;
  int n = 1 + draw(most);
  uint8_t *send = pools[type][0] + (long)draw(most) * unit;
  uint8_t *recv = pools[type][1] + (long)draw(most) * unit;
  int root = draw(size);
  long sent = (long)n * blocks_sent(kind, rank == root);
  long received = (long)n * blocks_received(kind, (rank + size - root) % size);

  for (long i = 0; checks && i < sent; i++)
    put(type, send, i, small_input(rank, i));
  if (checks)
    memset(recv, 0, received * unit);
  for (long i = 0; !checks && i < sent * unit; i += LINE_BYTES)
    send[i] = call;
  communicate(kind, types[type], send, recv, n, root);
  if (checks)
    return holds(kind, type, recv, received, n, root);
  int sum = 0;
  for (long i = 0; i < received * unit; i += LINE_BYTES)
    sum ^= recv[i];
  sink = sum;
  return true;
}

double time_mixed(int calls) {
  MPI_Barrier(WORLD);
  double start = MPI_Wtime();
  for (int call = 0; call < calls; call++)
    make_call(call, false);
  return (MPI_Wtime() - start) / calls * 1e6;
}

bool check_mixed(void) {
  bool right = true;
  for (int call = 0; call < CHECKED_CALLS; call++)
    right = make_call(call, true) && right;
  return right;
}
