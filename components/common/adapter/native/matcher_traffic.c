// The matcher as JavaScript sees it: offers, receives and completions. matcher.ts has the types.
#include "matcher_methods.h"

#include <string.h>

// As in embedded-matcher.ts.
enum {
  STATION,
  ORDINAL,
  BYTES,
  SEND_ID,
  KEY_SLOT,
  KEY_SERIAL,
  CONTEXT_SEQUENCE,
  TAG_SEQUENCE,
  CONTEXT,
  TAG,
  MAY_PREFETCH,
  OFFER_FIELDS
};
enum { REPORT_FIELDS = 3 };

static bool read_doubles(napi_env env, napi_value view, size_t count, double **doubles) {
  span whole;
  if (!read_view(env, view, &whole))
    return false;
  *doubles = (double *)whole.data;
  if (whole.bytes >= count * sizeof(double) && (uintptr_t)whole.data % sizeof(double) == 0)
    return true;
  throw_range(env, "the array of doubles is too short, or not aligned");
  return false;
}

static size_t to_size(double number) {
  return number >= 0 && number < 0x1p53 ? (size_t)number : 0;
}

static int to_int(double number) {
  return number >= INT32_MIN && number <= INT32_MAX ? (int)number : 0;
}

static bool read_offer(napi_env env, matcher *self, napi_value view, size_t *peer, offer *read) {
  double *fields;
  if (!read_doubles(env, view, OFFER_FIELDS, &fields))
    return false;
  *peer = to_size(fields[STATION]);
  if (*peer >= self->station_count || self->stations[*peer].regions == NULL) {
    throw_range(env, "no such station is attached");
    return false;
  }
  *read = (offer){.ordinal = to_size(fields[ORDINAL]),
                  .context_sequence = to_size(fields[CONTEXT_SEQUENCE]),
                  .tag_sequence = to_size(fields[TAG_SEQUENCE]),
                  .bytes = to_size(fields[BYTES]),
                  .key = {to_size(fields[KEY_SLOT]), to_size(fields[KEY_SERIAL])},
                  .context = to_int(fields[CONTEXT]),
                  .tag = to_int(fields[TAG]),
                  .send_id = to_int(fields[SEND_ID]),
                  .may_prefetch = fields[MAY_PREFETCH] != 0};
  return true;
}

// Takes the lock if it succeeds.
static message *lock_message(napi_env env, matcher *self, napi_value value) {
  int number;
  if (!read_int(env, value, &number))
    return NULL;
  pthread_mutex_lock(&self->lock);
  if (number < MAX_MESSAGES && self->messages[number].in_use && self->messages[number].is_seen)
    return &self->messages[number];
  pthread_mutex_unlock(&self->lock);
  throw_range(env, "no such message has been seen");
  return NULL;
}

static void unlock_and_signal(matcher *self) {
  bool has_work = next_to_copy(self) != NULL;
  pthread_mutex_unlock(&self->lock);
  if (has_work)
    signal_threads(self->box);
}

// matcher.offer(fields)
static napi_value send_offer(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(1);
  size_t peer;
  offer sent;
  if (!read_offer(env, self, argv[0], &peer, &sent))
    return NULL;
  mailbox *box = self->stations[peer].box;
  if (put_offer(&box->lanes[self->own_station], &sent) && box->wants_offers)
    signal_threads(box);
  return NULL;
}

// matcher.offload(view, context, tag, sequences): the receive's number, or -1
static napi_value offload(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(4);
  span whole;
  int context, tag;
  double *sequences;
  if (!read_view(env, argv[0], &whole) || !read_int(env, argv[1], &context) ||
      !read_doubles(env, argv[3], self->station_count, &sequences))
    return NULL;
  if (napi_get_value_int32(env, argv[2], &tag) != napi_ok)
    return throw_range(env, "expected a tag");
  pthread_mutex_lock(&self->lock);
  int number =
      offload_receive(self, context, tag, sequences, (destination){whole.data, whole.bytes});
  unlock_and_signal(self);
  return make_number(env, number);
}

// matcher.withdraw(receive): whether no message has taken it
static napi_value withdraw(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(1);
  int number;
  if (!read_int(env, argv[0], &number))
    return NULL;
  if (number >= MAX_RECEIVES)
    return throw_range(env, "there is no such receive");
  pthread_mutex_lock(&self->lock);
  bool withdrawn = withdraw_receive(self, number);
  pthread_mutex_unlock(&self->lock);
  return make_boolean(env, withdrawn);
}

// matcher.see(fields, report): the message's number, or -1. Reports the receive that it took.
static napi_value see(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(2);
  size_t peer;
  offer announced;
  double *report;
  if (!read_offer(env, self, argv[0], &peer, &announced) ||
      !read_doubles(env, argv[1], REPORT_FIELDS, &report))
    return NULL;
  pthread_mutex_lock(&self->lock);
  message *seen = see_message(self, peer, &announced);
  report[0] = seen == NULL ? NO_RECEIVE : seen->receive;
  unlock_and_signal(self);
  return make_number(env, seen == NULL ? -1 : (double)(seen - self->messages));
}

// matcher.allowPrefetch(message)
static napi_value allow_prefetch(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(1);
  message *named = lock_message(env, self, argv[0]);
  if (named == NULL)
    return NULL;
  named->offer.may_prefetch = named->slot == NULL;
  unlock_and_signal(self);
  return NULL;
}

// matcher.release(message): forgets it, unless the matcher has begun to move it
static napi_value release(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(1);
  message *named = lock_message(env, self, argv[0]);
  if (named == NULL)
    return NULL;
  bool is_untouched = !named->is_bound && named->slot == NULL;
  if (is_untouched)
    forget_message(self, named);
  pthread_mutex_unlock(&self->lock);
  return make_boolean(env, is_untouched);
}

// matcher.deliver(message, view, atOnce): with a nonzero `atOnce` the caller copies, if it can
static napi_value deliver(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(3);
  span whole;
  int at_once;
  message *named;
  if (!read_view(env, argv[1], &whole) || !read_int(env, argv[2], &at_once) ||
      (named = lock_message(env, self, argv[0])) == NULL)
    return NULL;
  bool was_bound = named->is_bound;
  if (!was_bound)
    bind_message(named, (destination){whole.data, whole.bytes});
  if (at_once && needs_copy(self, named))
    copy_message(self, named);
  unlock_and_signal(self);
  return was_bound ? throw_range(env, "the message has a receive already") : NULL;
}

// matcher.step(): does what the thread would do next, and returns whether there was anything
static napi_value step(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(1);
  pthread_mutex_lock(&self->lock);
  take_offers(self);
  message *next = next_to_copy(self);
  if (next != NULL)
    copy_message(self, next);
  unlock_and_signal(self);
  return make_boolean(env, next != NULL);
}

// matcher.isBusy(): whether a copy runs or could start
static napi_value is_busy(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(1);
  pthread_mutex_lock(&self->lock);
  take_offers(self);
  const message *active = self->oldest;
  while (active != NULL && !active->is_copying && !needs_copy(self, active))
    active = active->newer;
  unlock_and_signal(self);
  return make_boolean(env, active != NULL);
}

// matcher.reapReceive(report): a seen message that has ended, or -1. Reports its status, whether
// the sender has been told, and when it was prefetched.
static napi_value reap_receive(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(1);
  double *report;
  if (!read_doubles(env, argv[0], REPORT_FIELDS, &report))
    return NULL;
  pthread_mutex_lock(&self->lock);
  message *ended = self->oldest;
  while (ended != NULL && !(ended->is_seen && ended->is_done))
    ended = ended->newer;
  if (ended != NULL) {
    double fields[REPORT_FIELDS] = {ended->status, ended->fin_sent, ended->prefetched_at};
    memcpy(report, fields, sizeof fields);
    forget_message(self, ended);
  }
  pthread_mutex_unlock(&self->lock);
  return make_number(env, ended == NULL ? -1 : (double)(ended - self->messages));
}

// matcher.reapSend(report): a station whose adapter has sent a FIN, or -1. Reports the send id.
static napi_value reap_send(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(1);
  double *report;
  int send_id;
  if (!read_doubles(env, argv[0], REPORT_FIELDS, &report))
    return NULL;
  for (size_t peer = 0; peer < self->station_count; peer++) {
    if (take_fin(&self->box->lanes[peer], &send_id)) {
      report[0] = send_id;
      return make_number(env, (double)peer);
    }
  }
  return make_number(env, -1);
}

// matcher.setPrefetching(wanted): 0 or 1
static napi_value switch_prefetching(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(1);
  int wanted;
  if (!read_int(env, argv[0], &wanted))
    return NULL;
  pthread_mutex_lock(&self->lock);
  set_prefetching(self, wanted);
  take_offers(self);
  unlock_and_signal(self);
  return NULL;
}

// matcher.now(): the clock of the reports, in microseconds
static napi_value now(napi_env env, napi_callback_info info) {
  (void)info;
  return make_number(env, microseconds_now());
}

void define_traffic_methods(napi_env env, napi_value handle, matcher *self) {
  napi_property_descriptor members[] = {
      {.utf8name = "offer", .method = send_offer, .data = self},
      {.utf8name = "offload", .method = offload, .data = self},
      {.utf8name = "withdraw", .method = withdraw, .data = self},
      {.utf8name = "see", .method = see, .data = self},
      {.utf8name = "allowPrefetch", .method = allow_prefetch, .data = self},
      {.utf8name = "release", .method = release, .data = self},
      {.utf8name = "deliver", .method = deliver, .data = self},
      {.utf8name = "step", .method = step, .data = self},
      {.utf8name = "isBusy", .method = is_busy, .data = self},
      {.utf8name = "reapReceive", .method = reap_receive, .data = self},
      {.utf8name = "reapSend", .method = reap_send, .data = self},
      {.utf8name = "setPrefetching", .method = switch_prefetching, .data = self},
      {.utf8name = "now", .method = now},
  };
  napi_define_properties(env, handle, sizeof members / sizeof *members, members);
}
