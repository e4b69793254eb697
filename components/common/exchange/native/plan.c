// Turns a collective's arguments into legs.
#include "call.h"

#include <stdlib.h>

typedef enum { EVERYONE, FROM_ROOT, TO_ROOT, UPWARDS, STRICTLY_UPWARDS } direction;

// What part of an array concerns one rank.
typedef enum { NOTHING, WHOLE, EVEN_BLOCK, COUNTED_BLOCK } layout;

static const struct {
  direction direction;
  layout send, recv;
  bool folds;
} SHAPES[OPERATION_COUNT] = {
    [BARRIER] = {EVERYONE, NOTHING, NOTHING, false},
    [BCAST] = {FROM_ROOT, WHOLE, WHOLE, false},
    [REDUCE] = {TO_ROOT, WHOLE, WHOLE, true},
    [ALLREDUCE] = {EVERYONE, WHOLE, WHOLE, true},
    [REDUCE_SCATTER] = {EVERYONE, EVEN_BLOCK, WHOLE, true},
    [SCAN] = {UPWARDS, WHOLE, WHOLE, true},
    [EXSCAN] = {STRICTLY_UPWARDS, WHOLE, WHOLE, true},
    [GATHER] = {TO_ROOT, WHOLE, EVEN_BLOCK, false},
    [GATHERV] = {TO_ROOT, WHOLE, COUNTED_BLOCK, false},
    [SCATTER] = {FROM_ROOT, EVEN_BLOCK, WHOLE, false},
    [SCATTERV] = {FROM_ROOT, COUNTED_BLOCK, WHOLE, false},
    [ALLGATHER] = {EVERYONE, WHOLE, EVEN_BLOCK, false},
    [ALLGATHERV] = {EVERYONE, WHOLE, COUNTED_BLOCK, false},
    [ALLTOALL] = {EVERYONE, EVEN_BLOCK, EVEN_BLOCK, false},
    [ALLTOALLV] = {EVERYONE, COUNTED_BLOCK, COUNTED_BLOCK, false},
};

// Slices hold whole cache lines, and so whole operands.
enum { SLICE_UNIT = 64 };

static bool gives(const call *planned, direction way, int giver, int getter) {
  switch (way) {
  case FROM_ROOT:
    return giver == planned->root;
  case TO_ROOT:
    return getter == planned->root;
  case UPWARDS:
    return giver <= getter;
  case STRICTLY_UPWARDS:
    return giver < getter;
  default:
    return true;
  }
}

static bool read_elements(double number, size_t element_bytes, size_t most, size_t *bytes) {
  if (!(number >= 0 && number <= (double)most) || (double)(int64_t)number != number)
    return false;
  *bytes = (size_t)(int64_t)number * element_bytes;
  return *bytes <= most;
}

// Lays the streams of one side over their array. Returns false if they do not fit it.
static bool lay_out(call *planned, const terms *given, area side) {
  layout parts = side == SEND ? SHAPES[planned->operation].send : SHAPES[planned->operation].recv;
  const blocks *counted = side == SEND ? given->send_blocks : given->recv_blocks;
  bool has_offsets = given->flags & (side == SEND ? HAS_SEND_OFFSETS : HAS_RECV_OFFSETS);
  size_t whole = planned->areas[side].bytes, unit = given->element_bytes, even = 0, end = 0;
  if (parts == EVEN_BLOCK &&
      ((even = whole / planned->size) * planned->size != whole || even & (unit - 1)))
    return false;
  if (parts == COUNTED_BLOCK &&
      !(given->flags & (side == SEND ? HAS_SEND_COUNTS : HAS_RECV_COUNTS)))
    return false;
  for (int rank = 0; rank < planned->size; rank++) {
    stream *part = side == SEND ? &planned->legs[rank].out : &planned->legs[rank].in;
    *part = (stream){.at = rank * even, .bytes = parts == WHOLE ? whole : even};
    if (parts != COUNTED_BLOCK)
      continue;
    part->at = end;
    if (!read_elements(counted->counts[rank], unit, whole, &part->bytes) ||
        (has_offsets && !read_elements(counted->offsets[rank], unit, whole, &part->at)) ||
        part->at + part->bytes > whole)
      return false;
    // Blocks that are written may not overlap, which is plain only if they ascend.
    if (side == RECV && part->at < end && !(given->flags & IS_CHECKED))
      return false;
    end = part->at + part->bytes;
  }
  return true;
}

static void open_streams(call *planned, direction way) {
  planned->open_streams = 0;
  for (int rank = 0; rank < planned->size; rank++) {
    leg *one = &planned->legs[rank];
    one->out.is_open = gives(planned, way, planned->rank, rank);
    one->in.is_open = gives(planned, way, rank, planned->rank);
    planned->open_streams += one->out.is_open + one->in.is_open;
  }
}

// With one array for both, the side that would be whole is this rank's own block of it.
static void work_in_place(call *planned) {
  leg own = planned->legs[planned->rank];
  layout send = SHAPES[planned->operation].send, recv = SHAPES[planned->operation].recv;
  for (int rank = 0; rank < planned->size; rank++) {
    if (send == WHOLE)
      planned->legs[rank].out = own.in;
    else if (recv == WHOLE)
      planned->legs[rank].in = own.out;
  }
}

// The arrays may overlap only where this rank's own part is where it belongs already.
static bool are_apart(const call *planned) {
  span send = planned->areas[SEND], recv = planned->areas[RECV];
  uintptr_t from = (uintptr_t)send.data, to = (uintptr_t)recv.data;
  if (from + send.bytes <= to || to + recv.bytes <= from || send.bytes == 0 || recv.bytes == 0)
    return true;
  const leg *own = &planned->legs[planned->rank];
  layout sent = SHAPES[planned->operation].send, received = SHAPES[planned->operation].recv;
  return from + own->out.at == to + own->in.at &&
         (sent == WHOLE || (received == WHOLE && !planned->folds));
}

// As the `bytes` of a `Call`.
static size_t size_of_call(const call *planned, bool gives_any) {
  const leg *own = &planned->legs[planned->rank];
  size_t all = 0;
  switch (planned->operation) {
  case GATHERV:
  case SCATTERV:
  case ALLTOALLV:
    return 0;
  case ALLGATHERV:
    for (int rank = 0; rank < planned->size; rank++)
      all += planned->legs[rank].in.bytes;
    return (all + planned->size - 1) / planned->size;
  default:
    return gives_any ? own->out.bytes : own->in.bytes;
  }
}

static stream slice_of(const call *planned, int rank) {
  size_t units = planned->total / SLICE_UNIT, size = planned->size;
  size_t start = units * rank / size * SLICE_UNIT;
  size_t end = rank + 1 == planned->size ? planned->total : units * (rank + 1) / size * SLICE_UNIT;
  return (stream){.at = start, .bytes = end - start};
}

// Among three ranks or more, each first gets one slice of a large call, folded or from the root,
// and then passes it on. So no rank handles the whole for every other.
static void plan_first_phase(call *planned) {
  stream mine = slice_of(planned, planned->rank);
  planned->has_second_phase = true;
  for (int rank = 0; rank < planned->size; rank++) {
    planned->legs[rank].out = slice_of(planned, rank);
    planned->legs[rank].in = mine;
  }
  open_streams(planned, planned->operation == BCAST ? FROM_ROOT : EVERYONE);
  if (planned->operation != REDUCE || planned->rank == planned->root)
    return;
  planned->target = SCRATCH;
  planned->areas[SCRATCH] = (span){malloc(mine.bytes + 1), mine.bytes};
  for (int rank = 0; rank < planned->size; rank++)
    planned->legs[rank].in.at = 0;
  if (planned->areas[SCRATCH].data == NULL)
    fail(planned, (failure){.reason = NO_MEMORY, .rank = planned->rank});
}

void plan_second_phase(call *planned) {
  stream mine = slice_of(planned, planned->rank);
  if (planned->target == SCRATCH)
    mine.at = 0;
  planned->source = planned->target;
  planned->target = RECV;
  planned->has_second_phase = planned->folds = false;
  planned->number++;
  for (int rank = 0; rank < planned->size; rank++) {
    planned->legs[rank].out = mine;
    planned->legs[rank].in = slice_of(planned, rank);
  }
  open_streams(planned, planned->operation == REDUCE ? TO_ROOT : EVERYONE);
  if (planned->operation != BCAST)
    return;
  // The root has all of it.
  close_stream(planned, &planned->legs[planned->root].out);
  for (int rank = 0; planned->rank == planned->root && rank < planned->size; rank++)
    close_stream(planned, &planned->legs[rank].in);
}

static bool has_array(const call *planned, const terms *given, area side) {
  size_t bytes = planned->areas[side].bytes;
  // An empty array may be a detached one.
  return planned->operation == BARRIER ||
         (bytes == 0 ? given->flags & IS_CHECKED : (bytes & (given->element_bytes - 1)) == 0);
}

static bool fits_kernel(const call *planned, size_t bytes) {
  size_t element = (size_t)1 << planned->kernel.shift;
  uintptr_t starts = (uintptr_t)planned->areas[SEND].data | (uintptr_t)planned->areas[RECV].data;
  return planned->kernel.apply != NULL && (starts & (element - 1)) == 0 &&
         (bytes & (element * planned->kernel.width - 1)) == 0;
}

bool plan(call *planned, const terms *given) {
  operation kind = planned->operation;
  direction way = SHAPES[kind].direction;
  bool is_root = planned->rank == planned->root;
  bool gives_any = way != FROM_ROOT || is_root, gets_any = way != TO_ROOT || is_root;
  planned->folds = SHAPES[kind].folds;
  planned->source = SEND;
  planned->target = RECV;
  if (!gives_any)
    planned->areas[SEND] = (span){0};
  if (!gets_any)
    planned->areas[RECV] = (span){0};
  if ((gives_any && !(has_array(planned, given, SEND) && lay_out(planned, given, SEND))) ||
      (gets_any && !(has_array(planned, given, RECV) && lay_out(planned, given, RECV))))
    return false;

  const leg *own = &planned->legs[planned->rank];
  if (gives_any && gets_any) {
    if (given->flags & IS_IN_PLACE && planned->areas[SEND].bytes == planned->areas[RECV].bytes)
      work_in_place(planned);
    if (own->out.bytes != own->in.bytes || !are_apart(planned))
      return false;
  }
  planned->total = size_of_call(planned, gives_any);
  if (planned->total > given->limit || (planned->folds && !fits_kernel(planned, planned->total)))
    return false;

  bool can_share = planned->size > 2 && (kind == BCAST || kind == REDUCE || kind == ALLREDUCE);
  if (can_share && (double)planned->total * planned->size > given->most_unshared)
    plan_first_phase(planned);
  else
    open_streams(planned, way);
  return true;
}
