// Non-blocking TCP sockets, which Node offers only through its event loop. Each entry returns a
// count or a descriptor, or else a negated errno.
#include "tsmpi.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/sockios.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define SOCKET_FLAGS (SOCK_NONBLOCK | SOCK_CLOEXEC)
#define KEEPALIVE_PROBES 3

typedef union {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
} socket_address;

static napi_value outcome(napi_env env, ssize_t result) {
  napi_value value = NULL;
  napi_create_int32(env, result < 0 ? -errno : (int32_t)result, &value);
  return value;
}

static napi_value give_up(napi_env env, int fd) {
  napi_value failure = outcome(env, -1);
  close(fd);
  return failure;
}

static void set_option(int fd, int level, int name, int value) {
  setsockopt(fd, level, name, &value, sizeof value);
}

static bool read_address(napi_env env, napi_value host, int port, socket_address *address) {
  char text[INET6_ADDRSTRLEN] = "";
  napi_get_value_string_utf8(env, host, text, sizeof text, NULL);
  address->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
  if (inet_pton(AF_INET, text, &address->v4.sin_addr) == 1)
    return true;
  address->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
  if (inet_pton(AF_INET6, text, &address->v6.sin6_addr) == 1)
    return true;
  napi_throw_type_error(env, NULL, "expected an IP address");
  return false;
}

// Declares `argv`, and `fd` from the first of them.
#define READ_DESCRIPTOR(count)                                                                     \
  READ_ARGUMENTS(count);                                                                           \
  int fd;                                                                                          \
  if (!read_int(env, argv[0], &fd))                                                                \
  return NULL

// Reads three arguments: (view, offset, bytes).
static bool read_part(napi_env env, const napi_value *arguments, struct iovec *part) {
  uint8_t *start;
  if (!read_size(env, arguments[2], &part->iov_len) ||
      !read_range(env, arguments[0], arguments[1], part->iov_len, &start))
    return false;
  part->iov_base = start;
  return true;
}

// socketListen(host): listens on a port that the kernel picks
static napi_value socket_listen(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  socket_address address;
  if (!read_address(env, argv[0], 0, &address))
    return NULL;
  int fd = socket(address.any.sa_family, SOCK_STREAM | SOCKET_FLAGS, 0);
  if (fd >= 0 && (bind(fd, &address.any, sizeof address) != 0 || listen(fd, SOMAXCONN) != 0))
    return give_up(env, fd);
  return outcome(env, fd);
}

// socketPort(fd)
static napi_value socket_port(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(1);
  socket_address address;
  socklen_t length = sizeof address;
  if (getsockname(fd, &address.any, &length) != 0)
    return outcome(env, -1);
  bool is_v4 = address.any.sa_family == AF_INET;
  return outcome(env, ntohs(is_v4 ? address.v4.sin_port : address.v6.sin6_port));
}

// socketAccept(fd)
static napi_value socket_accept(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(1);
  return outcome(env, accept4(fd, NULL, NULL, SOCKET_FLAGS));
}

// socketConnect(host, port, milliseconds): begins to connect
static napi_value socket_connect(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(3);
  int port, milliseconds;
  socket_address address;
  if (!read_int(env, argv[1], &port) || !read_int(env, argv[2], &milliseconds) ||
      !read_address(env, argv[0], port, &address))
    return NULL;
  int fd = socket(address.any.sa_family, SOCK_STREAM | SOCKET_FLAGS, 0);
  if (fd < 0)
    return outcome(env, -1);
  set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, milliseconds);
  if (connect(fd, &address.any, sizeof address) != 0 && errno != EINPROGRESS)
    return give_up(env, fd);
  return outcome(env, fd);
}

// socketConnected(fd): 0 once it is, and EAGAIN until then
static napi_value socket_connected(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(1);
  struct pollfd request = {.fd = fd, .events = POLLOUT};
  int error = EAGAIN;
  socklen_t length = sizeof error;
  if (poll(&request, 1, 0) > 0)
    getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &length);
  return make_number(env, -error);
}

// socketTune(fd, seconds): sends without delay, and fails if an idle peer is silent for that long
static napi_value socket_tune(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(2);
  int seconds;
  if (!read_int(env, argv[1], &seconds))
    return NULL;
  set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
  // This limit would also end a connection whose reader is only busy. See socketSilence.
  set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, 0);
  set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, seconds - seconds / 2);
  set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, seconds < 6 ? 1 : seconds / (2 * KEEPALIVE_PROBES));
  set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);
  set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
  return NULL;
}

// socketLowWater(fd, bytes): the socket is readable only once that many have arrived
static napi_value socket_low_water(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(2);
  int bytes;
  if (read_int(env, argv[1], &bytes))
    set_option(fd, SOL_SOCKET, SO_RCVLOWAT, bytes);
  return NULL;
}

static int send_flags(napi_env env, napi_value is_followed) {
  bool more = false;
  napi_get_value_bool(env, is_followed, &more);
  return MSG_NOSIGNAL | (more ? MSG_MORE : 0);
}

// socketSend(fd, view, offset, bytes, isFollowed)
static napi_value socket_send(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(5);
  struct iovec part;
  if (!read_part(env, argv + 1, &part))
    return NULL;
  return outcome(env, send(fd, part.iov_base, part.iov_len, send_flags(env, argv[4])));
}

// socketSendFramed(fd, header, view, offset, bytes, padding, isFollowed): in one system call
static napi_value socket_send_framed(napi_env env, napi_callback_info info) {
  static uint8_t zeros[8];
  READ_DESCRIPTOR(7);
  span header;
  struct iovec payload;
  size_t padding;
  if (!read_view(env, argv[1], &header) || !read_part(env, argv + 2, &payload) ||
      !read_size(env, argv[5], &padding))
    return NULL;
  if (padding > sizeof zeros)
    return throw_range(env, "too much padding");
  struct iovec parts[] = {{header.data, header.bytes}, payload, {zeros, padding}};
  struct msghdr message = {.msg_iov = parts, .msg_iovlen = 3};
  return outcome(env, sendmsg(fd, &message, send_flags(env, argv[6])));
}

// socketReceive(fd, view, offset, bytes): 0 at the end of the stream
static napi_value socket_receive(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(4);
  struct iovec part;
  if (!read_part(env, argv + 1, &part))
    return NULL;
  return outcome(env, recv(fd, part.iov_base, part.iov_len, 0));
}

// socketAwaitInput(fd, milliseconds): 0 if none came
static napi_value socket_await_input(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(2);
  int milliseconds;
  if (!read_int(env, argv[1], &milliseconds))
    return NULL;
  return outcome(env, poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, milliseconds));
}

// socketUnacknowledged(fd): the bytes sent that the peer's kernel does not yet have
static napi_value socket_unacknowledged(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(1);
  int bytes;
  return outcome(env, ioctl(fd, SIOCOUTQ, &bytes) == 0 ? bytes : -1);
}

// socketSilence(fd): the milliseconds since the peer's kernel last answered, if it is ignoring
// repeated attempts, and otherwise 0. The kernel of a busy peer does answer.
static napi_value socket_silence(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(1);
  struct tcp_info state;
  socklen_t length = sizeof state;
  if (getsockopt(fd, IPPROTO_TCP, TCP_INFO, &state, &length) != 0)
    return outcome(env, -1);
  bool is_resending =
      state.tcpi_retransmits >= 2 && state.tcpi_last_data_sent < state.tcpi_last_ack_recv;
  return make_number(env, is_resending || state.tcpi_probes >= 3 ? state.tcpi_last_ack_recv : 0);
}

// socketEnd(fd): ends the outgoing stream
static napi_value socket_end(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(1);
  return outcome(env, shutdown(fd, SHUT_WR));
}

// closeDescriptor(fd)
static napi_value close_descriptor(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(1);
  return outcome(env, close(fd));
}

// closeOnExec(fd): keeps an inherited descriptor from child processes
static napi_value close_on_exec(napi_env env, napi_callback_info info) {
  READ_DESCRIPTOR(1);
  return outcome(env, fcntl(fd, F_SETFD, FD_CLOEXEC));
}

void export_descriptors(napi_env env, napi_value exports);

NAPI_MODULE_INIT() {
  export_function(env, exports, "socketListen", socket_listen);
  export_function(env, exports, "socketPort", socket_port);
  export_function(env, exports, "socketAccept", socket_accept);
  export_function(env, exports, "socketConnect", socket_connect);
  export_function(env, exports, "socketConnected", socket_connected);
  export_function(env, exports, "socketTune", socket_tune);
  export_function(env, exports, "socketLowWater", socket_low_water);
  export_function(env, exports, "socketSend", socket_send);
  export_function(env, exports, "socketSendFramed", socket_send_framed);
  export_function(env, exports, "socketReceive", socket_receive);
  export_function(env, exports, "socketAwaitInput", socket_await_input);
  export_function(env, exports, "socketUnacknowledged", socket_unacknowledged);
  export_function(env, exports, "socketSilence", socket_silence);
  export_function(env, exports, "socketEnd", socket_end);
  export_function(env, exports, "closeDescriptor", close_descriptor);
  export_function(env, exports, "closeOnExec", close_on_exec);
  export_descriptors(env, exports);
  return exports;
}
