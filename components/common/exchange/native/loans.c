#include "loans.h"

#include <math.h>
#include <sys/mman.h>
#include <unistd.h>

// The notes that a rank keeps for a peer, in the ring that it reads.
enum { LOANS_ENDED, HAS_REFUSED, KINDS_TO_LEND, REVOKED_LOAN };

// A loan leaves lines in the other core's cache, and the program pays for that untimed.
static const float HANDICAP = 1.25f;

static uint64_t note_from_peer(const loans *with, int note) {
  return atomic_load_explicit(&with->out->reader->notes[note], memory_order_acquire);
}

static _Atomic uint64_t *own_note(const loans *with, int note) {
  return &with->in->reader->notes[note];
}

int kind_of_loan(int operation, size_t bytes) {
  int size = 0;
  for (size_t least = LEAST_CHANGING_LOAN; bytes >= least && size + 1 < SIZES_OF_LOANS; least *= 8)
    size++;
  return operation * SIZES_OF_LOANS + size;
}

static bool is_lent_in_trial(const loans *with, int kind) {
  return with->streams[kind] < LAST_LENT;
}

bool wants_loan(const loans *with, int kind) {
  if (are_loans_refused(with) || with->is_watched || is_loan_out(with))
    return false;
  if (with->streams[kind] < LAST_SENT)
    return is_lent_in_trial(with, kind);
  return note_from_peer(with, KINDS_TO_LEND) >> kind & 1;
}

// A trial begins only with an array that can be lent.
static bool trial_waits(const loans *with, int kind, bool is_lent) {
  return is_lent_in_trial(with, kind) && !is_lent;
}

trial trial_of(const loans *with, int kind, bool is_lent) {
  bool is_on = with->streams[kind] < LAST_SENT && !trial_waits(with, kind, is_lent);
  return is_on ? (trial)(with->streams[kind] + 1) : NO_TRIAL;
}

void count_stream(loans *with, int kind, bool is_lent) {
  with->made += is_lent;
  with->is_watched |= is_lent;
  with->streams[kind] += !trial_waits(with, kind, is_lent);
}

bool is_loan_out(const loans *with) {
  return note_from_peer(with, LOANS_ENDED) != with->made;
}

bool are_loans_refused(const loans *with) {
  return note_from_peer(with, HAS_REFUSED);
}

void revoke_loan(loans *with) {
  atomic_store(own_note(with, REVOKED_LOAN), with->made);
  atomic_thread_fence(memory_order_seq_cst);
}

static void unmap(mapping *old) {
  if (old->memory.data != NULL)
    munmap(old->memory.data, old->memory.bytes);
  *old = (mapping){0};
}

// A mapping never goes stale: the file holds whatever its owner now keeps at that place.
const uint8_t *borrow(loans *with, place lent, size_t bytes) {
  for (mapping *known = with->mappings; known < with->mappings + MOST_MAPPINGS; known++) {
    uint64_t skipped = lent.offset - known->place.offset;
    if (known->place.is_in_heap == lent.is_in_heap && skipped < known->memory.bytes &&
        bytes <= known->memory.bytes - skipped)
      return known->memory.data + skipped;
  }
  mapping *replaced = &with->mappings[with->oldest_mapping];
  with->oldest_mapping = (with->oldest_mapping + 1) % MOST_MAPPINGS;
  unmap(replaced);
  size_t skipped = lent.offset % (size_t)sysconf(_SC_PAGESIZE);
  lent.offset -= skipped;
  uint8_t *data = mmap(NULL, skipped + bytes, PROT_READ, MAP_SHARED | MAP_POPULATE,
                       with->files[lent.is_in_heap != 0], (off_t)lent.offset);
  if (data == MAP_FAILED) {
    atomic_store(own_note(with, HAS_REFUSED), true);
    return NULL;
  }
  madvise(data, skipped + bytes, MADV_DONTDUMP);
  *replaced = (mapping){lent, {data, skipped + bytes}};
  return data + skipped;
}

bool is_loan_revoked(const loans *with) {
  atomic_thread_fence(memory_order_acquire);
  return note_from_peer(with, REVOKED_LOAN) == with->ended + 1;
}

void end_loan(loans *with) {
  atomic_store(own_note(with, LOANS_ENDED), ++with->ended);
  ring_wake(with->in);
}

void record_trial(loans *with, int kind, trial turn, float pace) {
  float *paces = with->paces[kind], *best = &paces[turn >= FIRST_SENT];
  if (turn == FIRST_LENT || turn == FIRST_SENT)
    *best = INFINITY;
  else if (pace < *best)
    *best = pace;
  if (turn != LAST_SENT)
    return;
  uint64_t others = atomic_load(own_note(with, KINDS_TO_LEND)) & ~(1ULL << kind);
  uint64_t is_won = paces[0] * HANDICAP < paces[1];
  atomic_store(own_note(with, KINDS_TO_LEND), others | is_won << kind);
}

void unmap_loans(loans *with) {
  for (int index = 0; index < MOST_MAPPINGS; index++)
    unmap(&with->mappings[index]);
}
