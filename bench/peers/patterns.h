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
} Pattern;

// The program's own work in an overlap workload, and the time that went to it.
typedef struct {
  bool sleeps;
  double unit_seconds, spent_seconds;
} Computation;

extern int rank, size, length, window;
extern Computation computation;

double input_of(int owner, long i);
// Its step is NULL if there is no such workload.
Pattern pattern_of(const char *workload);

// Memory on huge pages, as NumPy asks for it: the libraries' best case. `free` takes it back.
void *on_huge_pages(long bytes);

// The mixed workload, with blocks of up to `length` doubles' bytes.
void open_mixed(void);
double time_mixed(int calls);
bool check_mixed(void);
