// Times the patterns for the driver. bench/protocol.ts describes the commands.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "patterns.h"

enum { DOUBLES_PER_LINE = 8, HUGE_PAGE = 2 << 20, ROTATING_DOUBLES = 16 << 20 };

static Pattern pattern;
static long send_length, recv_length;
static bool is_mixed, is_fresh, is_used_once, rotates;
// With `rotates`, the wholes that each call takes its next parts of.
static Arrays reused;
static long turn;
// Keeps the compiler from dropping the reads of fresh data.
static volatile double sink;

static void require(bool holds, const char *problem) {
  if (holds)
    return;
  fprintf(stderr, "%s\n", problem);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

void *on_huge_pages(long bytes) {
  long whole = (bytes / HUGE_PAGE + 1) * HUGE_PAGE;
  void *memory = aligned_alloc(HUGE_PAGE, whole);
  require(memory != NULL, "out of memory");
  madvise(memory, whole, MADV_HUGEPAGE);
  return memory;
}

static long whole_for(long doubles) {
  return !rotates ? doubles : 2 * doubles > ROTATING_DOUBLES ? 2 * doubles : ROTATING_DOUBLES;
}

// Thousands of small arrays that are used once cannot have a huge page each.
static double *filled(long doubles) {
  long bytes = (doubles + 1) * sizeof(double);
  double *array = is_used_once && bytes < HUGE_PAGE ? malloc(bytes) : on_huge_pages(bytes);
  require(array != NULL, "out of memory");
  for (long i = 0; i < doubles; i++)
    array[i] = 1;
  return array;
}

static Arrays allocate(void) {
  double *send = filled(whole_for(send_length));
  return (Arrays){send, pattern.is_in_place ? send : filled(whole_for(recv_length))};
}

static void release(Arrays arrays) {
  if (arrays.recv != arrays.send)
    free(arrays.recv);
  free(arrays.send);
}

static double *part_of(double *whole, long doubles) {
  return doubles == 0 ? whole : whole + turn % (whole_for(doubles) / doubles) * doubles;
}

// Whether each call has arrays of its own.
static bool has_pool(void) {
  return is_used_once || rotates;
}

static Arrays *pool_for(int calls) {
  if (!has_pool())
    return &reused;
  Arrays *pool = malloc(calls * sizeof *pool);
  require(pool != NULL, "out of memory");
  for (int call = 0; call < calls; call++, turn++) {
    if (rotates)
      pool[call] = (Arrays){part_of(reused.send, send_length), part_of(reused.recv, recv_length)};
    else
      pool[call] = allocate();
  }
  return pool;
}

static void release_pool(Arrays *pool, int calls) {
  for (int call = 0; is_used_once && call < calls; call++)
    release(pool[call]);
  if (has_pool())
    free(pool);
}

static long run_end(long start, long doubles) {
  return start + pattern.run < doubles ? start + pattern.run : doubles;
}

static inline void make_call(const Arrays *pool, int call, int calls) {
  const Arrays *arrays = pool + call * has_pool();
  if (is_fresh && pattern.sends[call % 2]) {
    for (long start = 0; start < send_length; start += pattern.period) {
      for (long i = start, end = run_end(start, send_length); i < end; i += DOUBLES_PER_LINE)
        arrays->send[i] = call + rank;
    }
  }
  pattern.step(arrays, call, call + 1 < calls ? arrays + has_pool() : NULL);
  if (is_fresh && pattern.receives[call % 2]) {
    double sum = 0;
    for (long start = 0; start < recv_length; start += pattern.period) {
      for (long i = start, end = run_end(start, recv_length); i < end; i += DOUBLES_PER_LINE)
        sum += arrays->recv[i];
    }
    sink = sum;
  }
}

static void settle(void) {
  if (pattern.is_one_sided)
    MPI_Barrier(MPI_COMM_WORLD);
}

static double time_batch(int calls) {
  if (is_mixed)
    return time_mixed(calls);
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
  settle();
  release_pool(pool, calls);
  return (seconds - computation.spent_seconds) / calls * 1e6;
}

static void open_cell(const char *line) {
  char workload[32], buffers[32], data[32], compute[32];
  int words = sscanf(line, "open %31s %d %d %31s %31s %31s", workload, &length, &window, buffers,
                     data, compute);
  require(words == 6, "a malformed command");
  if ((is_mixed = strcmp(workload, "mixed") == 0)) {
    open_mixed();
    return;
  }
  pattern = pattern_of(workload);
  require(pattern.step != NULL, "an unknown workload");
  send_length = (long)length * pattern.send_blocks;
  recv_length = (long)length * pattern.recv_blocks;
  is_fresh = strcmp(data, "fresh") == 0;
  is_used_once = strcmp(buffers, "once") == 0;
  rotates = strcmp(buffers, "rotating") == 0;
  computation = (Computation){.sleeps = strcmp(compute, "sleep") == 0};
  reused = is_used_once ? (Arrays){NULL, NULL} : allocate();
  if (pattern.period == 0)
    pattern.run = pattern.period = send_length + recv_length;
  if (pattern.open != NULL)
    pattern.open(&reused, strcmp(buffers, "heap") == 0);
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

static bool check(void) {
  Arrays *pool = pool_for(2);
  for (int at = 0; at <= has_pool(); at++) {
    for (long i = 0; i < recv_length; i++)
      pool[at].recv[i] = -1;
  }
  bool right = true;
  is_fresh = false;
  for (int call = 0; call < 2; call++) {
    for (long i = 0; i < send_length; i++)
      pool[call * has_pool()].send[i] = input_of(rank, i);
    settle();
    make_call(pool, call, 2);
    settle();
    double *recv = pool[call * has_pool()].recv;
    for (long i = 0; pattern.receives[call] && i < recv_length; i++) {
      right = right && recv[i] == pattern.expected(i, call);
      recv[i] = -1;
    }
  }
  release_pool(pool, 2);
  if (pattern.close != NULL)
    pattern.close(&reused);
  release(reused);
  return right;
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
    if (strncmp(line, "open", 4) == 0) {
      open_cell(line);
      fprintf(replies, "{}\n");
    } else if (strncmp(line, "run", 3) == 0) {
      run(line, replies);
    } else {
      bool right = is_mixed ? check_mixed() : check();
      fprintf(replies, "{\"right\":%s}\n", right ? "true" : "false");
    }
  }
  MPI_Finalize();
  return 0;
}
