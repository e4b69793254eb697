// Copies between two strided layouts, in one pass. framework/memory/strided.ts defines a form.
#include "addon.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_AXES = 32, LONGEST_FORM = 2 + 2 * MOST_AXES };
// No buffer is this long, and sums of such numbers are exact in a double.
static const double FAR = 0x1p47;

// Numbers pass through one array that both sides see, since each argument of a call costs time.
typedef struct {
  double skipped, length, form[LONGEST_FORM];
} side;

typedef struct {
  double bytes;
  side target, source;
} figures;

// A place in a layout. Axis 0 is the fastest, and there always is one.
typedef struct {
  uint8_t *run;
  int64_t run_bytes, in_run;
  int axes;
  struct {
    int64_t count, step, index;
  } axis[MOST_AXES];
} cursor;

static bool is_whole(double number, double least) {
  return number >= least && number <= FAR && (double)(int64_t)number == number;
}

// Returns false unless the layout lies within `whole`, and has `bytes` after those that are
// skipped.
static bool open_cursor(const side *given, span whole, double bytes, cursor *opened) {
  const double *form = given->form;
  if (!is_whole(given->length, 2) || given->length > LONGEST_FORM || !is_whole(given->skipped, 0) ||
      !is_whole(form[0], 0) || !is_whole(form[1], 1))
    return false;
  int axes = ((int)given->length - 2) / 2;
  double lowest = form[0], end = form[0] + form[1], total = form[1];
  opened->axis[0].count = 1;
  opened->axis[0].step = opened->axis[0].index = 0;
  for (int at = 0; at < axes; at++) {
    double count = form[2 + 2 * at], step = form[3 + 2 * at];
    if (!is_whole(count, 1) || !is_whole(step, -FAR))
      return false;
    *(step < 0 ? &lowest : &end) += (count - 1) * step;
    total *= count;
    opened->axis[at].count = count;
    opened->axis[at].step = step;
    opened->axis[at].index = 0;
  }
  if (lowest < 0 || end > (double)whole.bytes || given->skipped + bytes > total)
    return false;

  opened->axes = axes > 0 ? axes : 1;
  opened->run = whole.data + (int64_t)form[0];
  opened->run_bytes = form[1];
  opened->in_run = given->skipped;
  if (opened->in_run < opened->run_bytes)
    return true;
  int64_t runs = opened->in_run / opened->run_bytes;
  opened->in_run %= opened->run_bytes;
  for (int at = 0; at < axes; runs /= opened->axis[at++].count) {
    opened->axis[at].index = runs % opened->axis[at].count;
    opened->run += opened->axis[at].index * opened->axis[at].step;
  }
  return true;
}

// Moves on by so many runs, which reach at most to the end of the fastest axis.
static void pass_runs(cursor *place, int64_t runs) {
  place->in_run = 0;
  for (int at = 0; at < place->axes; at++, runs = 1) {
    int64_t index = place->axis[at].index + runs;
    bool wraps = index == place->axis[at].count;
    if (wraps)
      index = 0;
    place->run += (index - place->axis[at].index) * place->axis[at].step;
    place->axis[at].index = index;
    if (!wraps)
      return;
  }
}

// How many pieces of `bytes` follow at even steps: whole runs along the fastest axis, or parts of
// one.
static int64_t pieces_ahead(const cursor *place, int64_t bytes, int64_t *step) {
  bool are_runs = bytes == place->run_bytes;
  *step = are_runs ? place->axis[0].step : bytes;
  return are_runs ? place->axis[0].count - place->axis[0].index
                  : (place->run_bytes - place->in_run) / bytes;
}

static void pass_pieces(cursor *place, int64_t bytes, int64_t pieces) {
  if (bytes == place->run_bytes)
    pass_runs(place, pieces);
  else if ((place->in_run += pieces * bytes) == place->run_bytes)
    pass_runs(place, 1);
}

static inline void move_each(uint8_t *target, int64_t target_step, const uint8_t *source,
                             int64_t source_step, int64_t pieces, size_t bytes) {
#pragma GCC unroll 4
  for (int64_t piece = 0; piece < pieces; piece++)
    memmove(target + piece * target_step, source + piece * source_step, bytes);
}

// With a constant size, the compiler makes each move one load and one store.
static void move_pieces(uint8_t *target, int64_t target_step, const uint8_t *source,
                        int64_t source_step, int64_t pieces, int64_t bytes) {
  if (bytes == 8)
    move_each(target, target_step, source, source_step, pieces, 8);
  else if (bytes == 4)
    move_each(target, target_step, source, source_step, pieces, 4);
  else if (bytes == 16)
    move_each(target, target_step, source, source_step, pieces, 16);
  else if (bytes == 2)
    move_each(target, target_step, source, source_step, pieces, 2);
  else if (bytes == 1)
    move_each(target, target_step, source, source_step, pieces, 1);
  else
    move_each(target, target_step, source, source_step, pieces, bytes);
}

static int64_t least(int64_t a, int64_t b) {
  return a < b ? a : b;
}

static void copy_between(cursor *target, cursor *source, int64_t left) {
  while (left > 0) {
    int64_t bytes = least(target->run_bytes - target->in_run, source->run_bytes - source->in_run);
    bytes = least(bytes, left);
    int64_t target_step, source_step;
    int64_t pieces =
        least(pieces_ahead(target, bytes, &target_step), pieces_ahead(source, bytes, &source_step));
    if (pieces * bytes > left)
      pieces = left / bytes;
    move_pieces(target->run + target->in_run, target_step, source->run + source->in_run,
                source_step, pieces, bytes);
    pass_pieces(target, bytes, pieces);
    pass_pieces(source, bytes, pieces);
    left -= pieces * bytes;
  }
}

// copyRuns(target, source): `runFigures` say which bytes
static napi_value copy_runs(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(2, figures, given);
  span target_memory, source_memory;
  cursor target, source;
  if (!read_span(env, argv[0], &target_memory) || !read_span(env, argv[1], &source_memory))
    return NULL;
  if (!is_whole(given->bytes, 0) ||
      !open_cursor(&given->target, target_memory, given->bytes, &target) ||
      !open_cursor(&given->source, source_memory, given->bytes, &source))
    return throw_range(env, "the layout lies outside the buffer");
  copy_between(&target, &source, given->bytes);
  return NULL;
}

void export_runs(napi_env env, napi_value exports) {
  figures *shared = calloc(1, sizeof *shared);
  if (shared == NULL) {
    throw_errno(env, "calloc");
    return;
  }
  napi_add_env_cleanup_hook(env, free, shared);
  export_memory_as(env, exports, "runFigures", shared, sizeof *shared);
  export_with(env, exports, "copyRuns", copy_runs, shared);
}
