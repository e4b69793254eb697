// The loops of bench/ranks/cells.ts, for Open MPI and MPICH. Arguments and output are the same.
#include <mpi.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BATCHES = 9, LEAST_WARM_UP_CALLS = 100, DOUBLES_PER_LINE = 8 };
static const double WARM_UP_SECONDS = 0.3;

static int rank, size;
// Keeps the compiler from dropping the reads of a fresh cell.
static volatile double sink;

static bool is(const char *workload, const char *name) {
  return strcmp(workload, name) == 0;
}

static void fresh_allreduce(double *send, double *recv, int length, int calls) {
  double sum = 0;
  for (int call = 0; call < calls; call++) {
    for (int i = 0; i < length; i += DOUBLES_PER_LINE)
      send[i] = call + rank;
    MPI_Allreduce(send, recv, length, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    for (int i = 0; i < length; i += DOUBLES_PER_LINE)
      sum += recv[i];
  }
  sink = sum;
}

static void loop(const char *workload, double *send, double *recv, int length, int calls) {
  if (is(workload, "barrier")) {
    for (int call = 0; call < calls; call++)
      MPI_Barrier(MPI_COMM_WORLD);
  } else if (is(workload, "pingpong")) {
    for (int call = 0; call < calls && rank < 2; call++) {
      if (call % 2 == rank)
        MPI_Send(send, length, MPI_DOUBLE, 1 - rank, 0, MPI_COMM_WORLD);
      else
        MPI_Recv(recv, length, MPI_DOUBLE, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    }
  } else if (is(workload, "bcast")) {
    for (int call = 0; call < calls; call++)
      MPI_Bcast(call % 2 == rank ? send : recv, length, MPI_DOUBLE, call % 2, MPI_COMM_WORLD);
  } else if (is(workload, "allreduce")) {
    for (int call = 0; call < calls; call++)
      MPI_Allreduce(send, recv, length, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  } else {
    fresh_allreduce(send, recv, length, calls);
  }
}

static double expected(const char *workload, int i) {
  if (strstr(workload, "allreduce") == NULL)
    return (rank == 1 ? 0 : 1) + i;
  bool fresh = !is(workload, "allreduce") && i % DOUBLES_PER_LINE == 0;
  return size * (size - 1) / 2 + (double)size * (fresh ? 1 : i);
}

static bool is_right(const char *workload, double *send, double *recv, int length) {
  for (int i = 0; i < length; i++) {
    send[i] = rank + i;
    recv[i] = -1;
  }
  loop(workload, send, recv, length, 2);
  if (is(workload, "pingpong") && rank > 1)
    return true;
  for (int i = 0; i < length; i++) {
    if (recv[i] != expected(workload, i))
      return false;
  }
  return true;
}

static int ascending(const void *a, const void *b) {
  double difference = *(const double *)a - *(const double *)b;
  return (difference > 0) - (difference < 0);
}

static double time_batch(const char *workload, double *send, double *recv, int length, int calls) {
  MPI_Barrier(MPI_COMM_WORLD);
  double start = MPI_Wtime();
  loop(workload, send, recv, length, calls);
  return (MPI_Wtime() - start) / calls * 1e6;
}

static void measure(const char *argument, const char *workload, int length, int calls) {
  double *send = malloc((length + 1) * sizeof *send), *recv = malloc((length + 1) * sizeof *recv);
  if (send == NULL || recv == NULL)
    MPI_Abort(MPI_COMM_WORLD, 1);
  for (int i = 0; i < length; i++) {
    send[i] = 1;
    recv[i] = 0;
  }
  double warm_up_end = MPI_Wtime() + WARM_UP_SECONDS;
  for (int made = calls, is_warm = 0; !is_warm; made += calls) {
    time_batch(workload, send, recv, length, calls);
    is_warm = made >= LEAST_WARM_UP_CALLS && MPI_Wtime() >= warm_up_end;
    MPI_Bcast(&is_warm, 1, MPI_INT, 0, MPI_COMM_WORLD);
  }
  double times[BATCHES];
  for (int batch = 0; batch < BATCHES; batch++)
    times[batch] = time_batch(workload, send, recv, length, calls);
  qsort(times, BATCHES, sizeof *times, ascending);
  double outcome[] = {times[BATCHES / 2], !is_right(workload, send, recv, length)};
  MPI_Allreduce(MPI_IN_PLACE, outcome, 2, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  if (rank == 0 && outcome[1] > 0)
    printf("%s failed\n", argument);
  else if (rank == 0)
    printf("%s %f\n", argument, outcome[0]);
  fflush(stdout);
  free(send);
  free(recv);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  for (int index = 1; index < argc; index++) {
    char workload[32];
    int bytes, calls;
    if (sscanf(argv[index], "%31[^:]:%d:%d", workload, &bytes, &calls) != 3)
      MPI_Abort(MPI_COMM_WORLD, 2);
    measure(argv[index], workload, bytes / (int)sizeof(double), calls);
  }
  MPI_Finalize();
  return 0;
}
