// What JavaScript calls. Numbers pass through arrays that both sides see, since each argument of a
// call costs time.
#include "../../../../framework/native/rings/spin.h"
#include "call.h"

#include <stdlib.h>
#include <string.h>

// As `Status` in addon.ts.
enum { DONE, MOVED, WAITING, FAILED, REFUSED, WOULD_LEND };
// As `Flag` in addon.ts.
enum { OPERATION_SHIFT = 6, ELEMENT_SHIFT = 11, TYPE_SHIFT = 15, OPERATOR_SHIFT = 19 };
// Without leave to spin, a call returns after so many steps, and other work gets its turn.
enum { MOST_STEPS_UNASKED = 8, BEHIND_OTHERS = -1, NO_CALL = -1 };
// A non-blocking call polls for about half a microsecond. If that ends it, it needs no record.
enum { FIRST_POLLS = 48 };

typedef struct {
  // As `Word` in addon.ts.
  struct {
    int32_t status, form, root, microseconds, id, context;
    uint32_t numbers[2];
    int32_t rank, size, members[MOST_RANKS];
  } words;
  // As `Figure` in addon.ts.
  struct {
    double limit, most_unshared, copied;
    failure failure;
    blocks send, recv;
  } figures;
  kernel_finder find_kernel;
  int first_kernel;
  mailbox *mailboxes[MOST_RANKS];
  // Most calls end where they begin, and one record serves them all.
  call *spare;
  // Those that are left for later, by id. A free id holds the next free one.
  struct {
    call *call;
    int next_free;
  } *later;
  int ids, first_free;
} node;

// useKernels(kernels, firstId)
static napi_value use_kernels(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(2, node, here);
  if (read_int(env, argv[1], &here->first_kernel))
    read_kernels(env, argv[0], &here->find_kernel);
  return NULL;
}

// openMailbox(outbound, doorbell, cells, dataBytes, inbound, peer, peerFile, heapFile). Peers count
// within the node. The files must stay open, and without them the peer's loans are refused.
static napi_value open_mailbox(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(8, node, here);
  int peer;
  mailbox opened = {.loans.files = {-1, -1}};
  napi_value inbound[] = {argv[4], argv[1], argv[2], argv[3]};
  if (!read_int(env, argv[5], &peer) || !ring_open(env, argv, &opened.out) ||
      !ring_open(env, inbound, &opened.in))
    return NULL;
  if (peer >= MOST_RANKS || here->mailboxes[peer] != NULL)
    return throw_range(env, "there is no such peer, or its mailbox is open");
  mailbox *kept = here->mailboxes[peer] = malloc(sizeof opened);
  if (kept == NULL)
    return throw_errno(env, "malloc");
  *kept = opened;
  kept->loans.out = &kept->out;
  kept->loans.in = &kept->in;
  napi_get_value_int32(env, argv[6], &kept->loans.files[0]);
  napi_get_value_int32(env, argv[7], &kept->loans.files[1]);
  return NULL;
}

static bool is_below(int32_t number, int end) {
  return number >= 0 && number < end;
}

static bool has_spare(node *here, int size) {
  if (here->spare == NULL || here->spare->capacity < size) {
    free(here->spare);
    if ((here->spare = malloc(sizeof(call) + size * sizeof(leg))) != NULL)
      here->spare->capacity = size;
  }
  return here->spare != NULL;
}

static bool has_free_id(node *here) {
  if (here->first_free != NO_CALL)
    return true;
  int ids = 2 * here->ids + 1;
  void *longer = realloc(here->later, ids * sizeof *here->later);
  if (longer == NULL)
    return false;
  for (here->later = longer; here->ids < ids; here->first_free = here->ids++) {
    here->later[here->ids].call = NULL;
    here->later[here->ids].next_free = here->first_free;
  }
  return true;
}

static span bytes_of(napi_env env, napi_value view) {
  span whole;
  return find_view(env, view, &whole) ? whole : (span){0};
}

static bool begin(node *here, call *begun, span send, span recv) {
  const __typeof__(here->words) *words = &here->words;
  int form = words->form;
  int kind = form >> OPERATION_SHIFT & 31, element_bytes = form >> ELEMENT_SHIFT & 15;
  int kernel = (form >> TYPE_SHIFT & 15) << 8 | (form >> OPERATOR_SHIFT & 15);
  bool is_blocking = kind < OPERATION_COUNT;
  if (kind >= 2 * OPERATION_COUNT || !is_below(words->rank, words->size) || element_bytes == 0 ||
      !is_below(words->root, words->size))
    return false;
  // Field by field: clearing the whole takes longer than the rest of the plan.
  begun->operation = is_blocking ? kind : kind - OPERATION_COUNT;
  begun->rank = words->rank;
  begun->size = words->size;
  begun->root = words->root;
  // The context of a communicator's collectives is odd.
  begun->lane = words->context ^ !is_blocking;
  begun->number = words->numbers[!is_blocking];
  begun->is_blocking = is_blocking;
  begun->has_second_phase = begun->has_place = false;
  begun->failure = (failure){0};
  begun->areas[SEND] = send;
  begun->areas[RECV] = recv;
  begun->areas[SCRATCH] = (span){0};
  begun->kernel =
      here->find_kernel ? here->find_kernel(here->first_kernel | kernel) : (reduction_kernel){0};
  for (int rank = 0; rank < begun->size; rank++) {
    int peer = words->members[rank];
    leg *one = &begun->legs[rank];
    one->peer = is_below(peer, MOST_RANKS) ? here->mailboxes[peer] : NULL;
    one->out = one->in = (stream){0};
    one->may_lend = false;
    one->trial = NO_TRIAL;
    if (one->peer == NULL && rank != begun->rank)
      return false;
  }
  terms given = {form,
                 element_bytes,
                 here->figures.limit,
                 here->figures.most_unshared,
                 &here->figures.send,
                 &here->figures.recv};
  return plan(begun, &given);
}

static int run(node *here, call *running, int32_t microseconds, int free_polls) {
  spin loop = {.microseconds = microseconds};
  int moves = 0;
  while (running->open_streams > 0) {
    // Nothing comes after a blocking call that has failed, so it only tells whom it can.
    bool is_last_step = running->is_blocking && running->failure.reason != NO_FAILURE;
    bool has_moved = step(running, &here->figures.copied);
    if (is_last_step)
      break;
    if (!has_moved && free_polls-- > 0)
      continue;
    if (has_moved)
      loop = (spin){.microseconds = loop.microseconds};
    if (has_moved ? ++moves >= MOST_STEPS_UNASKED && loop.microseconds == 0 : !goes_on(&loop)) {
      if (running->open_streams > 0)
        return moves > 0 ? MOVED : WAITING;
    }
  }
  free(running->areas[SCRATCH].data);
  running->areas[SCRATCH].data = NULL;
  if (running->failure.reason == NO_FAILURE)
    return DONE;
  end_loans(running);
  here->figures.failure = running->failure;
  return FAILED;
}

// startCall(send, recv): plans the call that the words describe, and runs it until it has waited
// for `microseconds`. One that is not over leaves its `id`. One that WOULD_LEND has not run at all.
static napi_value start_call(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(2, node, here);
  int32_t microseconds = here->words.microseconds;
  if (here->words.size < 2 || here->words.size > MOST_RANKS)
    return throw_range(env, "no such communicator");
  if (!has_spare(here, here->words.size) || !has_free_id(here))
    return throw_errno(env, "malloc");
  call *begun = here->spare;
  span recv = bytes_of(env, argv[1]);
  span send = here->words.form & IS_IN_PLACE ? recv : bytes_of(env, argv[0]);
  here->figures.copied = 0;
  here->words.status = REFUSED;
  if (!begin(here, begun, send, recv))
    return NULL;
  here->words.numbers[!begun->is_blocking] += MOST_PHASES;
  int status = choose_loans(begun) ? WOULD_LEND : WAITING;
  if (status == WAITING && microseconds != BEHIND_OTHERS)
    status = run(here, begun, microseconds, begun->is_blocking ? 0 : FIRST_POLLS);
  here->words.status = status;
  if (status != DONE && status != FAILED) {
    int id = here->words.id = here->first_free;
    here->first_free = here->later[id].next_free;
    here->later[id].call = begun;
    here->spare = NULL;
  }
  return NULL;
}

static call *read_call(napi_env env, node *here, napi_value value, int *id) {
  if (!read_int(env, value, id))
    return NULL;
  call *named = *id < here->ids ? here->later[*id].call : NULL;
  if (named == NULL)
    throw_range(env, "no such call");
  return named;
}

// lendArray(id, offset, isInHeap): where peers find the call's send array
static napi_value lend_array(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(3, node, here);
  int id;
  size_t offset;
  bool is_in_heap = false;
  call *planned = read_call(env, here, argv[0], &id);
  if (planned == NULL || !read_size(env, argv[1], &offset))
    return NULL;
  napi_get_value_bool(env, argv[2], &is_in_heap);
  planned->place = (place){offset, is_in_heap};
  planned->has_place = true;
  return NULL;
}

static void retire(node *here, int id) {
  free(here->later[id].call->areas[SCRATCH].data);
  free(here->spare);
  here->spare = here->later[id].call;
  here->later[id].call = NULL;
  here->later[id].next_free = here->first_free;
  here->first_free = id;
}

// continueCall(send, recv, id, microseconds): runs a call on, with the same arrays
static napi_value continue_call(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(4, node, here);
  int id, microseconds;
  call *running = read_call(env, here, argv[2], &id);
  if (running == NULL || !read_int(env, argv[3], &microseconds))
    return NULL;
  for (area side = SEND; side <= RECV; side++) {
    if (running->areas[side].bytes == 0)
      continue;
    span now = bytes_of(env, argv[side]);
    running->areas[side].data = now.data;
    if (now.bytes != running->areas[side].bytes)
      fail(running, (failure){.reason = BUFFER_LOST, .rank = running->rank});
  }
  here->figures.copied = 0;
  int status = here->words.status = run(here, running, microseconds, 0);
  if (status == DONE || status == FAILED)
    retire(here, id);
  return NULL;
}

// awaitedRanks(id): those whom the call cannot end without, as things stand
static napi_value awaited_ranks(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(1, node, here);
  int id;
  call *running = read_call(env, here, argv[0], &id);
  napi_value ranks = NULL;
  if (running == NULL || napi_create_array(env, &ranks) != napi_ok)
    return NULL;
  uint32_t count = 0;
  for (int rank = 0; rank < running->size; rank++) {
    if (rank != running->rank && is_awaited(running, rank))
      napi_set_element(env, ranks, count++, make_number(env, rank));
  }
  return ranks;
}

// giveUpOn(id, rank): the call fails, and goes on without that rank
static napi_value give_up_on(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(2, node, here);
  int id, rank;
  call *running = read_call(env, here, argv[0], &id);
  if (running == NULL || !read_int(env, argv[1], &rank))
    return NULL;
  if (rank >= running->size)
    return throw_range(env, "no such rank");
  fail(running, (failure){.reason = PEER_ENDED, .rank = running->rank, .peer = rank});
  close_stream(running, &running->legs[rank].out);
  close_stream(running, &running->legs[rank].in);
  if (running->open_streams == 0 && running->has_second_phase)
    plan_second_phase(running);
  return NULL;
}

// dropCall(id)
static napi_value drop_call(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(1, node, here);
  int id;
  call *dropped = read_call(env, here, argv[0], &id);
  if (dropped == NULL)
    return NULL;
  end_loans(dropped);
  retire(here, id);
  return NULL;
}

static void free_node(napi_env env, void *state, void *hint) {
  (void)env;
  (void)hint;
  node *here = state;
  for (int id = 0; id < here->ids; id++) {
    if (here->later[id].call != NULL)
      retire(here, id);
  }
  for (int peer = 0; peer < MOST_RANKS; peer++) {
    if (here->mailboxes[peer] != NULL)
      empty_mailbox(here->mailboxes[peer]);
    free(here->mailboxes[peer]);
  }
  free(here->spare);
  free(here->later);
  free(here);
}

NAPI_MODULE_INIT() {
  node *here = calloc(1, sizeof *here);
  if (here == NULL)
    return throw_errno(env, "calloc");
  here->first_free = NO_CALL;
  napi_set_instance_data(env, here, free_node, NULL);
  export_memory_as(env, exports, "callWords", &here->words, sizeof here->words);
  export_memory_as(env, exports, "callFigures", &here->figures, sizeof here->figures);
  export_with(env, exports, "useKernels", use_kernels, here);
  export_with(env, exports, "openMailbox", open_mailbox, here);
  export_with(env, exports, "startCall", start_call, here);
  export_with(env, exports, "lendArray", lend_array, here);
  export_with(env, exports, "continueCall", continue_call, here);
  export_with(env, exports, "awaitedRanks", awaited_ranks, here);
  export_with(env, exports, "giveUpOn", give_up_on, here);
  export_with(env, exports, "dropCall", drop_call, here);
  return exports;
}
