#include "matcher.h"

// A sender stores its offer and then reads this; the rank stores this and then takes offers.
static void publish_appetite(matcher *self) {
  self->box->wants_offers = self->open_receives > 0 || self->is_prefetching;
}

static message *add_message(matcher *self, size_t from, const offer *announced) {
  message *added = self->vacant;
  if (added != NULL)
    self->vacant = added->newer;
  else if (self->messages_used < MAX_MESSAGES)
    added = &self->messages[self->messages_used++];
  else
    return NULL;
  *added = (message){.older = self->newest,
                     .from = from,
                     .offer = *announced,
                     .receive = NO_RECEIVE,
                     .in_use = true};
  *(self->newest == NULL ? &self->oldest : &self->newest->newer) = added;
  return self->newest = added;
}

void forget_message(matcher *self, message *ended) {
  *(ended->older == NULL ? &self->oldest : &ended->older->newer) = ended->newer;
  *(ended->newer == NULL ? &self->newest : &ended->newer->older) = ended->older;
  ended->in_use = false;
  ended->newer = self->vacant;
  self->vacant = ended;
}

void bind_message(message *matched, destination into) {
  matched->into = into;
  matched->is_bound = true;
}

// A key names one message, so the order in which pairs are tried does not matter.
static bool try_match(matcher *self, message *candidate, int number) {
  offloaded_receive *receive = &self->receives[number];
  const offer *key = &candidate->offer;
  if (receive->state != OPEN || receive->context != key->context)
    return false;
  size_t wanted = receive->sequences[candidate->from];
  if (receive->tag == ANY_TAG ? wanted != key->context_sequence
                              : wanted != key->tag_sequence || receive->tag != key->tag)
    return false;
  receive->state = TAKEN;
  self->open_receives--;
  publish_appetite(self);
  candidate->receive = number;
  bind_message(candidate, receive->into);
  return true;
}

static void take_offers_from(matcher *self, size_t from) {
  offer announced;
  for (int taken = 0; taken < LANE_OFFERS; taken++) {
    if (!take_offer(&self->box->lanes[from], &announced))
      return;
    // Dropping an offer loses nothing: the rank reads every ready-to-send in its own ring too.
    if (announced.ordinal <= self->stations[from].last_seen)
      continue;
    message *added = add_message(self, from, &announced);
    for (int number = 0; added != NULL && number < self->receives_used; number++) {
      if (try_match(self, added, number))
        break;
    }
  }
}

void take_offers(matcher *self) {
  for (size_t from = 0; from < self->station_count; from++) {
    if (self->stations[from].regions != NULL)
      take_offers_from(self, from);
  }
}

int offload_receive(matcher *self, int context, int tag, const double *sequences,
                    destination into) {
  int number = 0;
  while (number < self->receives_used && self->receives[number].state != VACANT_RECEIVE)
    number++;
  if (number == MAX_RECEIVES)
    return NO_RECEIVE;
  if (number == self->receives_used)
    self->receives_used++;

  offloaded_receive *receive = &self->receives[number];
  *receive = (offloaded_receive){OPEN, context, tag, receive->sequences, into};
  for (size_t from = 0; from < self->station_count; from++) {
    bool is_number = sequences[from] >= 0 && sequences[from] < 0x1p53;
    receive->sequences[from] = is_number ? (size_t)sequences[from] : 0;
  }
  self->open_receives++;
  publish_appetite(self);

  for (message *kept = self->oldest; kept != NULL; kept = kept->newer) {
    if (!kept->is_seen && !kept->is_bound && try_match(self, kept, number))
      break;
  }
  take_offers(self);
  return number;
}

bool withdraw_receive(matcher *self, int receive) {
  if (self->receives[receive].state != OPEN)
    return false;
  self->receives[receive].state = VACANT_RECEIVE;
  self->open_receives--;
  publish_appetite(self);
  return true;
}

message *see_message(matcher *self, size_t from, const offer *announced) {
  take_offers_from(self, from);
  self->stations[from].last_seen = announced->ordinal;
  message *found = self->oldest;
  while (found != NULL &&
         (found->is_seen || found->from != from || found->offer.ordinal != announced->ordinal))
    found = found->newer;
  if (found == NULL && (found = add_message(self, from, announced)) == NULL)
    return NULL;
  found->is_seen = true;
  // The rank may have a receive for it, and says so if it has none.
  found->offer.may_prefetch = false;
  if (found->receive != NO_RECEIVE)
    self->receives[found->receive].state = VACANT_RECEIVE;
  if (found->is_done)
    self->box->completions++;
  return found;
}

void set_prefetching(matcher *self, bool wanted) {
  self->is_prefetching = wanted;
  publish_appetite(self);
}
