// Carries out a call, piece by piece, so that a peer reads one piece while the next is written.
//
// A call that has failed touches no array any more. It sends its failure in place of what it still
// owes and discards what comes, so that no peer waits for ever.
#include "call.h"

#include <string.h>

// A header's kind holds the operation, these flags, a `trial` and the root. Its `a` is the lane,
// `b` the call's number and `c` the low word of the stream's length. A loan is one piece, with a
// `place`.
enum {
  IS_LAST = 1 << 8,
  IS_FAILURE = 1 << 9,
  IS_LOAN = 1 << 10,
  TRIAL_SHIFT = 11,
  ROOT_SHIFT = 16
};
enum { TRIAL_MASK = 7 << TRIAL_SHIFT };

static size_t least(size_t a, size_t b) {
  return a < b ? a : b;
}

static size_t next_piece(const stream *moving, const ring *through) {
  return least(ring_piece(through, moving->bytes), moving->bytes - moving->done);
}

static int32_t kind_of(const call *running) {
  return running->operation | running->root << ROOT_SHIFT;
}

static bool has_failed(const call *running) {
  return running->failure.reason != NO_FAILURE;
}

void fail(call *running, failure cause) {
  if (!has_failed(running))
    running->failure = cause;
}

void close_stream(call *running, stream *closed) {
  running->open_streams -= closed->is_open;
  closed->is_open = false;
}

static void move_on(call *running, stream *moving, size_t bytes) {
  moving->done += bytes;
  if (moving->done == moving->bytes)
    close_stream(running, moving);
}

static uint8_t *cursor_of(const call *running, area side, const stream *moving) {
  return moving->bytes == 0 ? NULL : running->areas[side].data + moving->at + moving->done;
}

static bool is_lendable(const call *running, const stream *out) {
  // A result that replaces the operand could not wait for its borrower, who waits likewise.
  bool is_overwritten = running->folds && running->areas[SEND].data == running->areas[RECV].data;
  return out->bytes >= LEAST_LOAN && running->source == SEND && !is_overwritten;
}

bool choose_loans(call *planned) {
  bool wants_any = false;
  for (int rank = 0; planned->areas[SEND].bytes >= LEAST_LOAN && rank < planned->size; rank++) {
    leg *to = &planned->legs[rank];
    if (rank == planned->rank || !to->out.is_open || !is_lendable(planned, &to->out))
      continue;
    span array = {cursor_of(planned, SEND, &to->out), to->out.bytes};
    bool may_pay = ring_finds_unchanged(&to->peer->out, array) ||
                   (array.bytes >= LEAST_CHANGING_LOAN && ring_is_near(&to->peer->out));
    to->may_lend =
        may_pay && wants_loan(&to->peer->loans, kind_of_loan(planned->operation, array.bytes));
    wants_any |= to->may_lend;
  }
  return wants_any;
}

static bool send_piece(call *running, leg *to, header words, double *copied) {
  stream *out = &to->out;
  size_t bytes = next_piece(out, &to->peer->out);
  words.kind |= out->done + bytes == out->bytes ? IS_LAST : 0;
  if (!ring_send(&to->peer->out, words, cursor_of(running, running->source, out), bytes))
    return false;
  *copied += bytes;
  if (out->bytes <= INLINE_BYTES)
    expect_answer(&to->peer->in.hold_back);
  move_on(running, out, bytes);
  return true;
}

static bool send_loan(call *running, leg *to, header words) {
  place lent = {running->place.offset + to->out.at, running->place.is_in_heap};
  words.kind |= IS_LOAN | IS_LAST;
  return to->out.is_lent = ring_send(&to->peer->out, words, (uint8_t *)&lent, sizeof lent);
}

static bool begin_lendable(call *running, leg *to, header words, double *copied) {
  loans *with = &to->peer->loans;
  int kind = kind_of_loan(running->operation, to->out.bytes);
  bool lends = running->has_place && to->may_lend && wants_loan(with, kind);
  words.kind |= trial_of(with, kind, lends) << TRIAL_SHIFT;
  if (!(lends ? send_loan(running, to, words) : send_piece(running, to, words, copied)))
    return false;
  count_stream(with, kind, lends);
  return true;
}

static void stop_lending(leg *to) {
  loans *with = &to->peer->loans;
  if (is_loan_out(with))
    revoke_loan(with);
  to->out.is_lent = with->is_watched = false;
}

// A loan that was refused leaves its stream to be sent.
static bool await_loan(call *running, leg *to) {
  loans *with = &to->peer->loans;
  bool is_out = is_loan_out(with);
  if (is_out && !has_failed(running))
    return false;
  if (!is_out && !are_loans_refused(with))
    move_on(running, &to->out, to->out.bytes);
  stop_lending(to);
  return true;
}

static bool give(call *running, leg *to, double *copied) {
  stream *out = &to->out;
  header words = {kind_of(running), running->lane, (int32_t)running->number, (int32_t)out->bytes};
  if (out->is_lent)
    return await_loan(running, to);
  if (has_failed(running)) {
    words.kind |= IS_LAST | IS_FAILURE;
    if (ring_send(&to->peer->out, words, (uint8_t *)&running->failure, sizeof(failure)))
      close_stream(running, out);
    return !out->is_open;
  }
  if (out->done == 0 && is_lendable(running, out))
    return begin_lendable(running, to, words, copied);
  return send_piece(running, to, words, copied);
}

static void give_back(leg *from) {
  if (from->in.is_lent)
    end_loan(&from->peer->loans);
  from->in.is_lent = false;
}

void end_loans(call *ended) {
  for (leg *other = ended->legs; other < ended->legs + ended->size; other++) {
    give_back(other);
    if (other->out.is_lent)
      stop_lending(other);
  }
}

// Why a piece of this call is not the one that the stream expects, if it is not.
static failure fault_in(const call *running, int rank, const fragment *next) {
  const leg *from = &running->legs[rank];
  bool is_loan = next->header.kind & IS_LOAN;
  failure fault = {.rank = running->rank, .peer = rank};
  if (next->header.kind & IS_FAILURE && next->bytes == sizeof fault) {
    memcpy(&fault, next->data, sizeof fault);
    if (fault.reason == NO_FAILURE)
      fault.reason = OTHER_CALL;
  } else if ((next->header.kind & ~(IS_LAST | IS_LOAN | TRIAL_MASK)) != kind_of(running)) {
    fault.reason = OTHER_CALL;
  } else if (next->header.c != (int32_t)from->in.bytes ||
             next->bytes != (is_loan ? sizeof(place) : next_piece(&from->in, &from->peer->in))) {
    fault.reason = OTHER_LENGTH;
    fault.sent = (uint32_t)next->header.c;
    fault.expected = from->in.bytes;
  }
  return fault;
}

static void accept_loan(leg *from, const fragment *loan) {
  place lent;
  memcpy(&lent, loan->data, sizeof lent);
  from->borrowed = borrow(&from->peer->loans, lent, from->in.bytes);
  from->in.is_lent = true;
  if (from->borrowed == NULL)
    give_back(from);
}

static bool find_borrowed(call *running, leg *from, fragment *next, bool *has_moved) {
  if (has_failed(running)) {
    give_back(from);
    close_stream(running, &from->in);
    *has_moved = true;
    return false;
  }
  next->bytes = next_piece(&from->in, &from->peer->in);
  next->data = from->borrowed + from->in.done;
  return true;
}

// Returns whether a rank's next piece is here and sound. All else it disposes of, and notes that.
static bool find(call *running, int rank, fragment *next, bool *has_moved) {
  leg *from = &running->legs[rank];
  if (from->trial != NO_TRIAL && from->in.done == 0)
    from->since = nanoseconds();
  if (from->in.is_lent)
    return find_borrowed(running, from, next, has_moved);
  finding found = peek_piece(from->peer, running->lane, next);
  if (found == NOT_YET)
    return false;
  int32_t lead = found == FOUND ? (int32_t)((uint32_t)next->header.b - running->number) : 1;
  if (lead > 0) {
    fail(running, (failure){.reason = found == FOUND ? OTHER_CALL : NO_MEMORY,
                            .rank = running->rank,
                            .peer = rank});
    close_stream(running, &from->in);
    *has_moved = true;
    return false;
  }
  int32_t kind = next->header.kind;
  // One that lags is left from a call in which the ranks disagreed.
  if (lead == 0 && !has_failed(running))
    running->failure = fault_in(running, rank, next);
  if (lead == 0 && !has_failed(running)) {
    if (kind & TRIAL_MASK) {
      from->trial = (trial)((kind & TRIAL_MASK) >> TRIAL_SHIFT);
      from->since = nanoseconds();
    }
    if (!(kind & IS_LOAN))
      return true;
    accept_loan(from, next);
  } else {
    if (lead == 0 && kind & IS_LAST)
      close_stream(running, &from->in);
    if (kind & IS_LOAN)
      end_loan(&from->peer->loans);
  }
  drop_piece(from->peer, next);
  *has_moved = true;
  return false;
}

// The piece that `find` showed has been read.
static void pass(call *running, int rank, const fragment *read) {
  leg *from = &running->legs[rank];
  move_on(running, &from->in, read->bytes);
  if (!from->in.is_lent)
    drop_piece(from->peer, read);
  else if (is_loan_revoked(&from->peer->loans))
    fail(running, (failure){.reason = LOAN_REVOKED, .rank = running->rank, .peer = rank});
  if (from->in.is_open)
    return;
  if (from->trial != NO_TRIAL) {
    float pace = (float)(nanoseconds() - from->since) / (float)from->in.bytes;
    int kind = kind_of_loan(running->operation, from->in.bytes);
    record_trial(&from->peer->loans, kind, from->trial, pace);
    from->trial = NO_TRIAL;
  }
  give_back(from);
}

static bool get(call *running, int rank, double *copied) {
  leg *from = &running->legs[rank];
  fragment next;
  bool has_moved = false;
  if (!find(running, rank, &next, &has_moved))
    return has_moved;
  if (next.bytes > 0)
    memcpy(cursor_of(running, running->target, &from->in), next.data, next.bytes);
  *copied += next.bytes;
  pass(running, rank, &next);
  return true;
}

static bool copy_own(call *running, leg *own, double *copied) {
  size_t bytes = own->in.bytes - own->in.done;
  if (!has_failed(running)) {
    uint8_t *source = cursor_of(running, running->source, &own->out);
    uint8_t *target = cursor_of(running, running->target, &own->in);
    if (source != target) {
      memmove(target, source, bytes = least(bytes, LARGEST_PIECE));
      *copied += bytes;
    }
  }
  move_on(running, &own->out, bytes);
  move_on(running, &own->in, bytes);
  return true;
}

// In place, a piece of the result may replace the operand only once that has gone to every rank.
static bool may_overwrite(const call *running, const stream *result, size_t bytes) {
  if (running->areas[running->source].data != running->areas[running->target].data)
    return true;
  for (int rank = 0; rank < running->size; rank++) {
    const stream *out = &running->legs[rank].out;
    bool is_same = rank != running->rank && out->is_open && out->at == result->at && out->bytes > 0;
    if (is_same && out->done < result->done + bytes)
      return false;
  }
  return true;
}

// Folds the next piece of all operands in rank order, so that every run gives the same bits. The
// operands are those of the first ranks, up to the last whose stream is open.
static bool fold(call *running) {
  fragment pieces[running->size];
  bool has_moved = false;
  int count = 0;
  for (; count < running->size && running->legs[count].in.is_open; count++) {
    if (count != running->rank && !find(running, count, &pieces[count], &has_moved))
      return has_moved;
  }
  const stream *result = &running->legs[0].in;
  size_t bytes = next_piece(result, &running->legs[running->rank == 0].peer->in);
  if (!may_overwrite(running, result, bytes))
    return false;

  leg *own = &running->legs[running->rank];
  if (running->rank < count)
    pieces[running->rank].data = cursor_of(running, running->source, &own->out);
  uint8_t *target = cursor_of(running, running->target, result);
  _Alignas(64) uint8_t partial[SMALLEST_PIECE];
  for (size_t at = 0, part; at < bytes; at += part) {
    part = count > 2 ? least(bytes - at, sizeof partial) : bytes;
    const uint8_t *total = pieces[0].data + at;
    if (count == 1)
      memmove(target + at, total, part);
    for (int rank = 1; rank < count; rank++) {
      uint8_t *out = rank + 1 == count ? target + at : partial;
      running->kernel.apply(total, pieces[rank].data + at, out, part >> running->kernel.shift);
      total = out;
    }
  }
  for (int rank = 0; rank < count; rank++) {
    if (rank != running->rank)
      pass(running, rank, &pieces[rank]);
  }
  if (running->rank < count) {
    move_on(running, &own->in, bytes);
    move_on(running, &own->out, bytes);
  }
  return true;
}

bool is_awaited(call *running, int rank) {
  leg *other = &running->legs[rank];
  fragment next;
  const mailbox *peer = other->peer;
  bool is_stuck = other->out.is_lent ? is_loan_out(&peer->loans) : !ring_has_moved(&peer->out);
  return (other->out.is_open && is_stuck) ||
         (other->in.is_open && !other->in.is_lent &&
          peek_piece(other->peer, running->lane, &next) == NOT_YET);
}

bool step(call *running, double *copied) {
  int rank = running->rank, size = running->size;
  bool has_moved = false;
  // Each rank starts with the next, so that not all turn to the same one first.
  for (int turn = 1, other = rank; turn < size; turn++) {
    other = other + 1 == size ? 0 : other + 1;
    if (running->legs[other].out.is_open)
      has_moved |= give(running, &running->legs[other], copied);
  }
  if (running->folds && !has_failed(running)) {
    has_moved |= running->legs[0].in.is_open && fold(running);
  } else {
    if (running->legs[rank].in.is_open)
      has_moved |= copy_own(running, &running->legs[rank], copied);
    for (int other = 0; other < size; other++) {
      if (other != rank && running->legs[other].in.is_open)
        has_moved |= get(running, other, copied);
    }
  }
  if (running->open_streams == 0 && running->has_second_phase)
    plan_second_phase(running);
  return has_moved;
}
