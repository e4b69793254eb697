#include "patterns.h"

#include <string.h>
#include <time.h>

#define ROOT (call % 2)

enum { LARGEST_WINDOW = 64, ACKNOWLEDGEMENT_TAG = 1 };
// A longer gap between two readings of the clock means that something else had the CPU.
static const double LONGEST_OWN_GAP_SECONDS = 5e-6;

int rank, size, length, window;
Computation computation;

int counts[MOST_RANKS], offsets[MOST_RANKS];
static bool non_blocking, ends_with_barrier, is_sender, is_receiver;
static double units_before, units_after;

double input_of(int owner, long i) {
  return (owner + 1.0) * (1 << 28) + i;
}

STEP(pingpong) {
  if (ROOT == rank)
    MPI_Send(a->send, length, MPI_DOUBLE, 1 - rank, 0, WORLD);
  else if (rank < 2)
    MPI_Recv(a->recv, length, MPI_DOUBLE, 1 - rank, 0, WORLD, MPI_STATUS_IGNORE);
}

STEP(preposted) {
  static MPI_Request answer = MPI_REQUEST_NULL;
  if (ROOT == rank) {
    if (next != NULL)
      MPI_Irecv(next->recv, length, MPI_DOUBLE, 1 - rank, 0, WORLD, &answer);
    MPI_Send(a->send, length, MPI_DOUBLE, 1 - rank, 0, WORLD);
  } else if (rank < 2) {
    if (answer == MPI_REQUEST_NULL)
      MPI_Irecv(a->recv, length, MPI_DOUBLE, 1 - rank, 0, WORLD, &answer);
    MPI_Wait(&answer, MPI_STATUS_IGNORE);
  }
}

STEP(stream) {
  MPI_Request requests[2 * LARGEST_WINDOW];
  int peer = rank ^ 1, posted = 0;
  for (long at = 0; is_receiver && at < window; at++)
    MPI_Irecv(a->recv + at * length, length, MPI_DOUBLE, peer, 0, WORLD, &requests[posted++]);
  for (long at = 0; is_sender && at < window; at++)
    MPI_Isend(a->send + at * length, length, MPI_DOUBLE, peer, 0, WORLD, &requests[posted++]);
  MPI_Waitall(posted, requests, MPI_STATUSES_IGNORE);
  if (ends_with_barrier) {
    MPI_Barrier(WORLD);
    return;
  }
  // Both sides of a two-way stream send here first, which an empty message allows.
  if (is_receiver)
    MPI_Send(NULL, 0, MPI_DOUBLE, peer, ACKNOWLEDGEMENT_TAG, WORLD);
  if (is_sender)
    MPI_Recv(NULL, 0, MPI_DOUBLE, peer, ACKNOWLEDGEMENT_TAG, WORLD, MPI_STATUS_IGNORE);
}

STEP(halo) {
  MPI_Request requests[2];
  MPI_Irecv(a->recv, length, MPI_DOUBLE, (rank + size - 1) % size, 0, WORLD, &requests[0]);
  MPI_Isend(a->send, length, MPI_DOUBLE, (rank + 1) % size, 0, WORLD, &requests[1]);
  MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
}

STEP(inplace) {
  MPI_Allreduce(MPI_IN_PLACE, a->send, length, MPI_DOUBLE, MPI_MAX, WORLD);
}

STEP(one_to_all) {
  if (ROOT != rank) {
    MPI_Recv(a->recv, length, MPI_DOUBLE, ROOT, 0, WORLD, MPI_STATUS_IGNORE);
    return;
  }
  MPI_Request requests[MOST_RANKS];
  for (int other = 0, posted = 0; other < size; other++) {
    if (other != rank)
      MPI_Isend(a->send, length, MPI_DOUBLE, other, 0, WORLD, &requests[posted++]);
  }
  MPI_Waitall(size - 1, requests, MPI_STATUSES_IGNORE);
}

static void compute(double units) {
  double seconds = units * computation.unit_seconds, worked = 0;
  if (seconds == 0)
    return;
  double last = MPI_Wtime();
  if (computation.sleeps) {
    time_t whole = seconds;
    nanosleep(&(struct timespec){whole, (seconds - whole) * 1e9}, NULL);
    computation.spent_seconds += MPI_Wtime() - last;
    return;
  }
  while (worked < seconds) {
    double now = MPI_Wtime();
    if (now - last < LONGEST_OWN_GAP_SECONDS)
      worked += now - last;
    last = now;
  }
  computation.spent_seconds += worked;
}

STEP(overlap) {
  if (rank > 1)
    return;
  MPI_Request request;
  compute(units_before);
  if (rank == 0)
    MPI_Isend(a->send, length, MPI_DOUBLE, 1, 0, WORLD, &request);
  else
    MPI_Irecv(a->recv, length, MPI_DOUBLE, 0, 0, WORLD, &request);
  compute(units_after);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
}

// Defines the step of a collective, in whichever form the workload names.
#define COLLECTIVE(name, Name, ...)                                                                \
  STEP(name) {                                                                                     \
    MPI_Request request;                                                                           \
    if (!non_blocking) {                                                                           \
      MPI_##Name(__VA_ARGS__);                                                                     \
      return;                                                                                      \
    }                                                                                              \
    MPI_I##name(__VA_ARGS__, &request);                                                            \
    MPI_Wait(&request, MPI_STATUS_IGNORE);                                                         \
  }
#define SUMMED a->send, a->recv, length, MPI_DOUBLE, MPI_SUM
#define EVEN(array) a->array, length, MPI_DOUBLE
#define UNEVEN(array) a->array, counts, offsets, MPI_DOUBLE

COLLECTIVE(barrier, Barrier, WORLD)
COLLECTIVE(bcast, Bcast, ROOT == rank ? a->send : a->recv, length, MPI_DOUBLE, ROOT, WORLD)
COLLECTIVE(reduce, Reduce, SUMMED, ROOT, WORLD)
COLLECTIVE(allreduce, Allreduce, SUMMED, WORLD)
COLLECTIVE(reduce_scatter_block, Reduce_scatter_block, SUMMED, WORLD)
COLLECTIVE(scan, Scan, SUMMED, WORLD)
COLLECTIVE(exscan, Exscan, SUMMED, WORLD)
COLLECTIVE(gather, Gather, EVEN(send), EVEN(recv), ROOT, WORLD)
COLLECTIVE(gatherv, Gatherv, EVEN(send), UNEVEN(recv), ROOT, WORLD)
COLLECTIVE(scatter, Scatter, EVEN(send), EVEN(recv), ROOT, WORLD)
COLLECTIVE(scatterv, Scatterv, UNEVEN(send), EVEN(recv), ROOT, WORLD)
COLLECTIVE(allgather, Allgather, EVEN(send), EVEN(recv), WORLD)
COLLECTIVE(allgatherv, Allgatherv, EVEN(send), UNEVEN(recv), WORLD)
COLLECTIVE(alltoall, Alltoall, EVEN(send), EVEN(recv), WORLD)
COLLECTIVE(alltoallv, Alltoallv, UNEVEN(send), UNEVEN(recv), WORLD)

double sum_of(int ranks, long i) {
  return ranks * (input_of(0, i) + input_of(ranks - 1, i)) / 2;
}

EXPECTED(from_peer, input_of(rank ^ 1, i))
EXPECTED(from_root, input_of(ROOT, i))
EXPECTED(from_previous, input_of((rank + size - 1) % size, i))
EXPECTED(greatest, input_of(size - 1, i))
EXPECTED(total, sum_of(size, i))
EXPECTED(own_total, sum_of(size, offsets[rank] + i))
EXPECTED(inclusive, sum_of(rank + 1, i))
EXPECTED(exclusive, sum_of(rank, i))
EXPECTED(gathered, input_of(i / length, i % length))
EXPECTED(scattered, input_of(ROOT, offsets[rank] + i))
EXPECTED(transposed, input_of(i / length, offsets[rank] + i % length))

static Pattern stream_among(int active, bool two_way) {
  is_sender = rank < active && (two_way || rank % 2 == 0);
  is_receiver = rank < active && (two_way || rank % 2 == 1);
  return (Pattern){stream,   window, window, {is_sender, is_sender}, {is_receiver, is_receiver},
                   from_peer};
}

static Pattern scheduled(double sender_before, double sender_after, double before, double after) {
  units_before = rank == 0 ? sender_before : before;
  units_after = rank == 0 ? sender_after : after;
  return (Pattern){overlap, 1, 1, {rank == 0, rank == 0}, {rank == 1, rank == 1}, from_peer, true};
}

#define AS_ROOT {rank == 0, rank == 1}
#define UNLESS_ROOT {rank != 0, rank != 1}
#define FROM_PEER {rank == 1, rank == 0}

Pattern pattern_of(const char *workload) {
  non_blocking = workload[0] == 'i' && strcmp(workload, "inplace") != 0;
  ends_with_barrier = strcmp(workload, "stream") == 0;
  const char *name = workload + non_blocking;
  for (int other = 0; other < size; other++) {
    counts[other] = length;
    offsets[other] = other * length;
  }
  if (strcmp(name, "bandwidth") == 0 || ends_with_barrier)
    return stream_among(2, false);
  if (strcmp(name, "two-way") == 0)
    return stream_among(2, true);
  if (strcmp(name, "message-rate") == 0)
    return stream_among(size & ~1, false);
  if (strcmp(name, "overlap") == 0)
    return scheduled(0, 1, 0, 1);
  if (strcmp(name, "early-sender") == 0)
    return scheduled(0, 2, 0.5, 1.5);
  if (strcmp(name, "early-receiver") == 0)
    return scheduled(0.5, 1.5, 0, 2);
  if (strcmp(name, "late-receiver") == 0)
    return scheduled(0, 0.5, 2, 0);
  if (strcmp(name, "skew") == 0)
    return scheduled(0, 2, 1, 0);

  const struct {
    const char *name;
    Pattern pattern;
  } table[] = {
      {"pingpong", {pingpong, 1, 1, AS_ROOT, FROM_PEER, from_peer}},
      {"preposted", {preposted, 1, 1, AS_ROOT, FROM_PEER, from_peer}},
      {"halo", {halo, 1, 1, ALWAYS, ALWAYS, from_previous}},
      {"inplace", {inplace, 1, 1, ALWAYS, ALWAYS, greatest, .is_in_place = true}},
      {"one-to-all", {one_to_all, 1, 1, AS_ROOT, UNLESS_ROOT, from_root}},
      {"barrier", {barrier, 1, 1}},
      {"bcast", {bcast, 1, 1, AS_ROOT, UNLESS_ROOT, from_root}},
      {"reduce", {reduce, 1, 1, ALWAYS, AS_ROOT, total}},
      {"allreduce", {allreduce, 1, 1, ALWAYS, ALWAYS, total}},
      {"reduceScatter", {reduce_scatter_block, size, 1, ALWAYS, ALWAYS, own_total}},
      {"scan", {scan, 1, 1, ALWAYS, ALWAYS, inclusive}},
      {"exscan", {exscan, 1, 1, ALWAYS, {rank > 0, rank > 0}, exclusive}},
      {"gather", {gather, 1, size, ALWAYS, AS_ROOT, gathered}},
      {"gatherv", {gatherv, 1, size, ALWAYS, AS_ROOT, gathered}},
      {"scatter", {scatter, size, 1, AS_ROOT, ALWAYS, scattered}},
      {"scatterv", {scatterv, size, 1, AS_ROOT, ALWAYS, scattered}},
      {"allgather", {allgather, 1, size, ALWAYS, ALWAYS, gathered}},
      {"allgatherv", {allgatherv, 1, size, ALWAYS, ALWAYS, gathered}},
      {"alltoall", {alltoall, size, size, ALWAYS, ALWAYS, transposed}},
      {"alltoallv", {alltoallv, size, size, ALWAYS, ALWAYS, transposed}},
  };
  for (size_t row = 0; row < sizeof table / sizeof *table; row++) {
    if (strcmp(name, table[row].name) == 0)
      return table[row].pattern;
  }
  return prepared_pattern_of(workload);
}
