// The other way for a large stream: its sender lends the array, and the receiver reads it through a
// mapping. That saves a copy, and pays if the data is unchanged or the two cores share a cache. So
// every 256 streams of a kind the receiver times both ways, and tells the sender which won.
#ifndef TSMPI_LOANS_H
#define TSMPI_LOANS_H

#include "../../../../framework/native/rings/ring.h"

// Less does not pay for the wait. Data that changes gains less, and only between near cores.
enum { LEAST_LOAN = 48 * 1024, LEAST_CHANGING_LOAN = 256 * 1024 };
enum { SIZES_OF_LOANS = 4, KINDS_OF_LOANS = 64, MOST_MAPPINGS = 32 };

// A stream's place in a trial. The first in each way warms the caches, and is not timed.
typedef enum { NO_TRIAL, FIRST_LENT, LAST_LENT = 3, FIRST_SENT, LAST_SENT = 6 } trial;

// Where an array lies: in its owner's file, or in that of the node's heap.
typedef struct {
  uint64_t offset, is_in_heap;
} place;

typedef struct {
  place place;
  span memory;
} mapping;

// Between this rank and one other. Each may have one loan out at a time.
typedef struct {
  ring *out, *in;
  uint8_t streams[KINDS_OF_LOANS];
  uint64_t made, ended;
  // Until the stream that made the last loan has seen its end, another would be taken for it.
  bool is_watched;
  // By `is_in_heap`. A negative one could not be opened.
  int files[2];
  mapping mappings[MOST_MAPPINGS];
  int oldest_mapping;
  // The best times for each byte in the latest trial: lent, and sent.
  float paces[KINDS_OF_LOANS][2];
} loans;

int kind_of_loan(int operation, size_t bytes);

// The lender's side.
bool wants_loan(const loans *with, int kind);
trial trial_of(const loans *with, int kind, bool is_lent);
// The next stream has begun.
void count_stream(loans *with, int kind, bool is_lent);
bool is_loan_out(const loans *with);
// Once a loan could not be mapped, no more are made.
bool are_loans_refused(const loans *with);
// What the borrower reads from now on is worthless.
void revoke_loan(loans *with);

// The borrower's side. It must end each loan, even one that `borrow` refuses with NULL.
const uint8_t *borrow(loans *with, place lent, size_t bytes);
// Ask after reading.
bool is_loan_revoked(const loans *with);
void end_loan(loans *with);
void record_trial(loans *with, int kind, trial turn, float pace);
void unmap_loans(loans *with);

#endif
