// The embedded adapter's tag matching: offloaded receives, the messages that meet them, and the
// pool for those that meet none. The rank and the adapter's threads share it under `lock`.
#ifndef TSMPI_MATCHER_H
#define TSMPI_MATCHER_H

#include "mailbox.h"

#include <pthread.h>

enum { MAX_RECEIVES = 256, MAX_MESSAGES = 1024, ANY_TAG = -1, NO_RECEIVE = -1 };

typedef struct {
  uint8_t *data;
  size_t bytes;
} destination;

// Another adapter of the node.
typedef struct {
  // NULL until it is attached.
  const region_table *regions;
  mailbox *box;
  int32_t *bell;
  // The rank itself has dealt with the offers up to this one.
  size_t last_seen;
} station;

typedef struct {
  enum { VACANT_RECEIVE, OPEN, TAKEN } state;
  int context, tag;
  // For each station, the number of the one message that matches, or 0.
  size_t *sequences;
  destination into;
} offloaded_receive;

typedef struct message {
  struct message *older, *newer;
  size_t from;
  offer offer;
  int receive;
  bool in_use, is_seen, is_bound, is_copying, is_done, fin_sent;
  destination into;
  // The pool slot that holds the payload, or is being filled with it.
  uint8_t *slot;
  // In microseconds; 0 unless a prefetch has ended well.
  double prefetched_at;
  work_status status;
} message;

typedef struct {
  pthread_mutex_t lock;
  atomic_bool stopping;
  size_t own_station, station_count;
  station *stations;
  mailbox *box;
  int32_t *bell;

  offloaded_receive receives[MAX_RECEIVES];
  // Entries from these counts upwards have never been used.
  int receives_used, messages_used;
  int open_receives;
  message messages[MAX_MESSAGES];
  message *oldest, *newest, *vacant;

  bool is_prefetching;
  size_t slot_bytes, free_slot_count;
  uint8_t **free_slots;
} matcher;

// All of these need the lock.

// Matches the offers that have come, or keeps them.
void take_offers(matcher *self);
// Returns the receive's number, or NO_RECEIVE if there are too many.
int offload_receive(matcher *self, int context, int tag, const double *sequences, destination into);
// Fails if a message has taken the receive.
bool withdraw_receive(matcher *self, int receive);
// The rank has read this ready-to-send itself, so it matches no more. NULL if there is no room.
message *see_message(matcher *self, size_t from, const offer *announced);
void bind_message(message *matched, destination into);
void forget_message(matcher *self, message *ended);
void set_prefetching(matcher *self, bool wanted);

// Whether a copy for this message could start now.
bool needs_copy(const matcher *self, const message *candidate);
// The oldest such message. One that has a receive goes before a prefetch.
message *next_to_copy(const matcher *self);
// Makes that copy, without the lock meanwhile, and tells both ranks.
void copy_message(matcher *self, message *next);

#endif
