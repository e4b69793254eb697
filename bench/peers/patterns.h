// The workloads of bench/ranks/, for Open MPI and MPICH.
#include <mpi.h>
#include <stdbool.h>

typedef struct {
  double *send, *recv;
} Arrays;

typedef struct {
  // Makes one call. `next` are the arrays of the next one, or NULL.
  void (*step)(const Arrays *arrays, int call, const Arrays *next);
  int send_blocks, recv_blocks;
  // Whether this rank has input and output, in even and in odd calls.
  bool sends[2], receives[2];
  double (*expected)(long i, int call);
  bool computes, is_in_place;
  // If only `run` adjacent elements in each `period` take part.
  long run, period;
  // Prepares the calls on reused arrays. It may put the library's own memory in place of one.
  void (*open)(Arrays *arrays, bool wants_shared_memory);
  void (*close)(Arrays *arrays);
  // Whether the other ranks do not wait for a call, so that a barrier must follow.
  bool is_one_sided;
} Pattern;

// The program's own work in an overlap workload, and the time that went to it.
typedef struct {
  bool sleeps;
  double unit_seconds, spent_seconds;
} Computation;

#define WORLD MPI_COMM_WORLD
#define STEP(name) static void name(const Arrays *a, int call, const Arrays *next)
#define EXPECTED(name, value)                                                                      \
  static double name(long i, int call) {                                                           \
    return value;                                                                                  \
  }
#define ALWAYS {true, true}

enum { MOST_RANKS = 1024 };

// Equal blocks of `length`, one for each rank.
extern int counts[MOST_RANKS], offsets[MOST_RANKS];
extern int rank, size, length, window;
extern Computation computation;

double input_of(int owner, long i);
double sum_of(int ranks, long i);
// Its step is NULL if there is no such workload.
Pattern pattern_of(const char *workload);
Pattern prepared_pattern_of(const char *workload);

// Memory on huge pages, as NumPy asks for it: the libraries' best case. `free` takes it back.
void *on_huge_pages(long bytes);

// The mixed workload, with blocks of up to `length` doubles' bytes.
void open_mixed(void);
double time_mixed(int calls);
bool check_mixed(void);
