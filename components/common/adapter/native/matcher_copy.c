// The copies of the adapter's tag matching: into a receive, into the pool, and out of the pool.
#include "matcher.h"
#include "work_queue.h"

#include <string.h>

bool needs_copy(const matcher *self, const message *candidate) {
  if (candidate->is_copying || candidate->is_done)
    return false;
  return candidate->is_bound ||
         (candidate->offer.may_prefetch && self->is_prefetching && self->free_slot_count > 0 &&
          candidate->offer.bytes <= self->slot_bytes);
}

message *next_to_copy(const matcher *self) {
  message *prefetch = NULL;
  for (message *candidate = self->oldest; candidate != NULL; candidate = candidate->newer) {
    if (!needs_copy(self, candidate))
      continue;
    if (candidate->is_bound)
      return candidate;
    if (prefetch == NULL)
      prefetch = candidate;
  }
  return prefetch;
}

static void free_slot(matcher *self, message *holder) {
  self->free_slots[self->free_slot_count++] = holder->slot;
  holder->slot = NULL;
}

static void send_fin(matcher *self, message *read) {
  station *sender = &self->stations[read->from];
  read->fin_sent = put_fin(&sender->box->lanes[self->own_station], read->offer.send_id);
  sender->box->completions++;
}

static work_status read_payload(matcher *self, message *next, destination into) {
  work request = {.peer = self->stations[next->from].regions,
                  .key = next->offer.key,
                  .access = REMOTE_READ,
                  .local = into.data,
                  .bytes = into.bytes};
  pthread_mutex_unlock(&self->lock);
  work_status status = carry_out(&request, &self->stopping);
  pthread_mutex_lock(&self->lock);
  return status;
}

static void prefetch(matcher *self, message *next) {
  next->offer.may_prefetch = false;
  next->slot = self->free_slots[--self->free_slot_count];
  if (read_payload(self, next, (destination){next->slot, next->offer.bytes}) != OK) {
    free_slot(self, next);
    return;
  }
  next->prefetched_at = microseconds_now();
  send_fin(self, next);
}

static void deliver(matcher *self, message *next) {
  // What does not fit is discarded; the rank reports the truncation.
  destination into = next->into;
  if (into.bytes > next->offer.bytes)
    into.bytes = next->offer.bytes;
  if (next->slot == NULL) {
    if ((next->status = read_payload(self, next, into)) == OK)
      send_fin(self, next);
  } else {
    pthread_mutex_unlock(&self->lock);
    if (into.bytes > 0)
      memcpy(into.data, next->slot, into.bytes);
    pthread_mutex_lock(&self->lock);
    free_slot(self, next);
  }
  next->is_done = true;
}

void copy_message(matcher *self, message *next) {
  next->is_copying = true;
  if (next->is_bound)
    deliver(self, next);
  else
    prefetch(self, next);
  next->is_copying = false;
  self->box->completions++;

  // A rank that wakes may take this CPU, and must not find the lock held.
  int32_t *sender_bell = self->stations[next->from].bell;
  pthread_mutex_unlock(&self->lock);
  ring_bell(self->bell);
  ring_bell(sender_bell);
  pthread_mutex_lock(&self->lock);
}
