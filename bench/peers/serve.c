// Times the patterns for the driver. bench/protocol.ts describes the commands.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "patterns.h"

enum { DOUBLES_PER_LINE = 8 };

static Pattern pattern;
static long send_length, recv_length;
static bool is_fresh, is_used_once;
static Arrays reused;
// Keeps the compiler from dropping the reads of fresh data.
static volatile double sink;

static void require(bool holds, const char *problem) {
  if (holds)
    return;
  fprintf(stderr, "%s\n", problem);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static double *filled(long doubles) {
  double *array = malloc((doubles + 1) * sizeof *array);
  require(array != NULL, "out of memory");
  for (long i = 0; i < doubles; i++)
    array[i] = 1;
  return array;
}

static Arrays allocate(void) {
  return (Arrays){filled(send_length), filled(recv_length)};
}

static void release(Arrays arrays) {
  free(arrays.send);
  free(arrays.recv);
}

static Arrays *pool_for(int calls) {
  if (!is_used_once)
    return &reused;
  Arrays *pool = malloc(calls * sizeof *pool);
  require(pool != NULL, "out of memory");
  for (int call = 0; call < calls; call++)
    pool[call] = allocate();
  return pool;
}

static void release_pool(Arrays *pool, int calls) {
  if (!is_used_once)
    return;
  for (int call = 0; call < calls; call++)
    release(pool[call]);
  free(pool);
}

static inline void make_call(const Arrays *pool, int call, int calls) {
  const Arrays *arrays = pool + call * is_used_once;
  if (is_fresh && pattern.sends[call % 2]) {
    for (long i = 0; i < send_length; i += DOUBLES_PER_LINE)
      arrays->send[i] = call + rank;
  }
  pattern.step(arrays, call, call + 1 < calls ? arrays + is_used_once : NULL);
  if (is_fresh && pattern.receives[call % 2]) {
    double sum = 0;
    for (long i = 0; i < recv_length; i += DOUBLES_PER_LINE)
      sum += arrays->recv[i];
    sink = sum;
  }
}

static double time_batch(int calls) {
  Arrays *pool = pool_for(calls);
  // Calls that compute each start from a barrier.
  int stretch = pattern.computes ? 1 : calls;
  double seconds = computation.spent_seconds = 0;
  for (int first = 0; first < calls; first += stretch) {
    MPI_Barrier(MPI_COMM_WORLD);
    double start = MPI_Wtime();
    for (int call = first; call < first + stretch; call++)
      make_call(pool, call, calls);
    seconds += MPI_Wtime() - start;
  }
  release_pool(pool, calls);
  return (seconds - computation.spent_seconds) / calls * 1e6;
}

static void open_cell(const char *line, FILE *replies) {
  char workload[32], buffers[32], data[32], compute[32];
  int words = sscanf(line, "open %31s %d %d %31s %31s %31s", workload, &length, &window, buffers,
                     data, compute);
  require(words == 6, "a malformed command");
  pattern = pattern_of(workload);
  require(pattern.step != NULL, "an unknown workload");
  send_length = (long)length * pattern.send_blocks;
  recv_length = (long)length * pattern.recv_blocks;
  is_fresh = strcmp(data, "fresh") == 0;
  is_used_once = strcmp(buffers, "once") == 0;
  computation = (Computation){.sleeps = strcmp(compute, "sleep") == 0};
  reused = is_used_once ? (Arrays){NULL, NULL} : allocate();
  fprintf(replies, "{}\n");
}

static void run(const char *line, FILE *replies) {
  int calls, batches;
  double microseconds;
  require(sscanf(line, "run %d %d %lf", &calls, &batches, &microseconds) == 3,
          "a malformed command");
  computation.unit_seconds = microseconds / 1e6;
  fprintf(replies, "{\"times\":[");
  for (int batch = 0; batch < batches; batch++)
    fprintf(replies, "%s%g", batch > 0 ? "," : "", time_batch(calls));
  fprintf(replies, "]}\n");
}

static void check(FILE *replies) {
  Arrays *pool = pool_for(2);
  for (int at = 0; at <= is_used_once; at++) {
    for (long i = 0; i < send_length; i++)
      pool[at].send[i] = input_of(rank, i);
    for (long i = 0; i < recv_length; i++)
      pool[at].recv[i] = -1;
  }
  bool right = true;
  is_fresh = false;
  for (int call = 0; call < 2; call++) {
    make_call(pool, call, 2);
    double *recv = pool[call * is_used_once].recv;
    for (long i = 0; pattern.receives[call] && i < recv_length; i++) {
      right = right && recv[i] == pattern.expected(i, call);
      recv[i] = -1;
    }
  }
  release_pool(pool, 2);
  release(reused);
  fprintf(replies, "{\"right\":%s}\n", right ? "true" : "false");
}

static FILE *open_pipe(const char *folder, const char *name, const char *mode) {
  char path[4096];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  FILE *pipe = fopen(path, mode);
  require(pipe != NULL, "a pipe from the driver cannot be opened");
  return pipe;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  require(argc == 2, "the argument must be the driver's folder");
  char line[256];
  snprintf(line, sizeof line, "%d", rank);
  // Without a writer, the open would block for ever if the driver had died.
  FILE *writer = open_pipe(argv[1], line, "r+"), *commands = open_pipe(argv[1], line, "r");
  fclose(writer);
  FILE *replies = open_pipe(argv[1], "replies", "r+");
  fprintf(replies, "{}\n");
  while (fflush(replies) == 0 && fgets(line, sizeof line, commands) != NULL) {
    if (strncmp(line, "open", 4) == 0)
      open_cell(line, replies);
    else if (strncmp(line, "run", 3) == 0)
      run(line, replies);
    else
      check(replies);
  }
  MPI_Finalize();
  return 0;
}
