// A collective as one rank sees it: a range to give to each rank, and a range to get from each.
#ifndef TSMPI_CALL_H
#define TSMPI_CALL_H

#include "mailbox.h"

enum { MOST_RANKS = 1024, MOST_PHASES = 2 };

// In the order of OPERATIONS.
typedef enum {
  BARRIER,
  BCAST,
  REDUCE,
  ALLREDUCE,
  REDUCE_SCATTER,
  SCAN,
  EXSCAN,
  GATHER,
  GATHERV,
  SCATTER,
  SCATTERV,
  ALLGATHER,
  ALLGATHERV,
  ALLTOALL,
  ALLTOALLV,
  OPERATION_COUNT
} operation;

// As `Failure` in failures.ts.
typedef enum {
  NO_FAILURE,
  OTHER_LENGTH,
  OTHER_CALL,
  BUFFER_LOST,
  PEER_ENDED,
  LOAN_REVOKED,
  NO_MEMORY
} reason;

// What went wrong, where, and because of which rank. It travels to the ranks that depend on that.
typedef struct {
  double reason, rank, peer, sent, expected;
} failure;

typedef enum { SEND, RECV, SCRATCH, AREAS } area;

typedef struct {
  size_t at, bytes, done;
  bool is_open, is_lent;
} stream;

// The leg to a rank itself is a copy, or its own operand.
typedef struct {
  mailbox *peer;
  stream out, in;
  bool may_lend;
  // Of the stream that comes in: the peer's array if that is lent, and when a timed one began.
  const uint8_t *borrowed;
  trial trial;
  uint64_t since;
} leg;

// It holds offsets, and the arrays are looked up anew whenever it goes on: JavaScript may have
// taken their memory away meanwhile.
typedef struct {
  operation operation;
  int rank, size, root;
  // A lane's calls are made in one order on all ranks. Each takes a number for each phase.
  int32_t lane;
  uint32_t number;
  bool is_blocking, has_second_phase, folds, has_place;
  // That of the send array, if it may be lent.
  place place;
  reduction_kernel kernel;
  span areas[AREAS];
  area source, target;
  size_t total;
  int open_streams;
  failure failure;
  int capacity;
  leg legs[];
} call;

// In elements.
typedef struct {
  double counts[MOST_RANKS], offsets[MOST_RANKS];
} blocks;

// As `Flag` in addon.ts.
enum {
  IS_CHECKED = 1,
  IS_IN_PLACE = 2,
  HAS_SEND_COUNTS = 4,
  HAS_RECV_COUNTS = 8,
  HAS_SEND_OFFSETS = 16,
  HAS_RECV_OFFSETS = 32,
};

typedef struct {
  int flags;
  // A power of two.
  size_t element_bytes;
  // The largest call, and the most that a rank folds or sends before the work is shared.
  double limit, most_unshared;
  const blocks *send_blocks, *recv_blocks;
} terms;

// Fills in the legs, or returns false for arguments that are wrong or need a copy first.
bool plan(call *planned, const terms *given);
void plan_second_phase(call *planned);

// Moves a piece on each leg that can. Returns whether any did, and adds to `copied`.
bool step(call *running, double *copied);
void fail(call *running, failure cause);
void close_stream(call *running, stream *closed);
// Marks the legs that would lend if the send array had a `place`, and returns whether any would.
bool choose_loans(call *planned);
// For a call that ends before its streams have.
void end_loans(call *ended);
// Whether the call has yet to get a piece from that rank, or room for one to it.
bool is_awaited(call *running, int rank);

#endif
