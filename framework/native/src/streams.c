// What a rank's output goes through. Node makes only sockets, which /dev/stdout cannot reopen.
#include "addon.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

static napi_value make_ends(napi_env env, const int ends[2]) {
  napi_value pair;
  if (napi_create_array(env, &pair) != napi_ok)
    return NULL;
  for (int end = 0; end < 2; end++)
    napi_set_element(env, pair, end, make_number(env, ends[end]));
  return pair;
}

// openPipe(): [the end to read, the end to write]
static napi_value open_pipe(napi_env env, napi_callback_info info) {
  (void)info;
  int ends[2];
  return pipe2(ends, O_CLOEXEC) == 0 ? make_ends(env, ends) : throw_errno(env, "pipe");
}

// openTerminal(): the same for a pseudo-terminal that changes no byte
static napi_value open_terminal(napi_env env, napi_callback_info info) {
  (void)info;
  const int flags = O_RDWR | O_NOCTTY | O_CLOEXEC;
  int ends[2] = {posix_openpt(flags | O_NONBLOCK), -1};
  char name[64];
  struct termios modes;
  if (ends[0] >= 0 && unlockpt(ends[0]) == 0 && ptsname_r(ends[0], name, sizeof name) == 0 &&
      (ends[1] = open(name, flags)) >= 0 && tcgetattr(ends[1], &modes) == 0) {
    modes.c_oflag &= ~OPOST;
    if (tcsetattr(ends[1], TCSANOW, &modes) == 0)
      return make_ends(env, ends);
  }
  throw_errno(env, "openpt");
  close(ends[0]);
  close(ends[1]);
  return NULL;
}

// resizeTerminal(the end to read, columns, rows)
static napi_value resize_terminal(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(3);
  int end, columns, rows, number;
  if (!read_int(env, argv[0], &end) || !read_int(env, argv[1], &columns) ||
      !read_int(env, argv[2], &rows))
    return NULL;
  struct winsize size = {.ws_col = columns, .ws_row = rows};
  // The first refuses any other terminal, such as the user's own.
  if (ioctl(end, TIOCGPTN, &number) != 0 || ioctl(end, TIOCSWINSZ, &size) != 0)
    return throw_errno(env, "ioctl");
  return NULL;
}

void export_streams(napi_env env, napi_value exports) {
  export_function(env, exports, "openPipe", open_pipe);
  export_function(env, exports, "openTerminal", open_terminal);
  export_function(env, exports, "resizeTerminal", resize_terminal);
}
