// A libfabric whose providers demand what verbs does, and abort a process that breaks a rule. Only
// FI_MR_VIRT_ADDR is left out: it changes how a provider reads addresses, and shm has it anyway.
// The variable STRICT_FABRIC names further quirks. It serves one endpoint in a process.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <rdma/fabric.h>
#include <rdma/fi_domain.h>
#include <rdma/fi_endpoint.h>
#include <rdma/fi_errno.h>
#include <rdma/fi_rma.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SHORT_LIMIT = 1 << 17, MARKED_BYTES = 1234, HEADER_BYTES = 32 };

typedef struct {
  struct fid_mr face, *real;
  const char *start;
  size_t bytes;
  uint64_t access;
  bool is_bound, is_enabled;
} region;

// The provider's own tables.
static struct {
  struct fi_ops_fabric *fabric;
  struct fi_ops_domain *domain;
  struct fi_ops_mr *mr;
  struct fi_ops_msg *msg;
  struct fi_ops_rma *rma;
  struct fi_ops_cq *cq;
  struct fi_ops *domain_fid, *ep_fid;
} real;

static int open_regions, bound_regions;
static bool is_endpoint_open, has_polled;
static struct fi_cq_err_entry failure;

// Gives an object a copy of one of its tables, named `copy`, and keeps the original in `original`.
#define REPLACE_TABLE(table, original, copy)                                                       \
  static __typeof__(*table) copy;                                                                  \
  original = table;                                                                                \
  copy = *table;                                                                                   \
  table = &copy

static bool has(const char *quirk) {
  const char *quirks = getenv("STRICT_FABRIC");
  return quirks != NULL && strstr(quirks, quirk) != NULL;
}

static void demand(bool condition, const char *rule) {
  if (condition)
    return;
  fprintf(stderr, "strict-fabric: %s\n", rule);
  abort();
}

static int bind_region(struct fid *fid, struct fid *to, uint64_t flags) {
  demand(has("bound") && to->fclass == FI_CLASS_EP && flags == 0, "a wrong fi_mr_bind");
  ((region *)fid)->is_bound = true;
  bound_regions++;
  return 0;
}

static void enable(region *self) {
  self->is_enabled = true;
  self->face.key = self->real->key;
}

static int control_region(struct fid *fid, int command, void *argument) {
  (void)argument;
  demand(command == FI_ENABLE && ((region *)fid)->is_bound, "a region is bound, then enabled");
  enable((region *)fid);
  return 0;
}

static int close_region(struct fid *fid) {
  region *self = (region *)fid;
  if (has("clinging") && is_endpoint_open)
    return -FI_EBUSY;
  open_regions--;
  bound_regions -= self->is_bound;
  int status = fi_close(&self->real->fid);
  free(self);
  return status;
}

static int register_region(struct fid *domain, const void *start, size_t bytes, uint64_t access,
                           uint64_t offset, uint64_t key, uint64_t flags, struct fid_mr **made,
                           void *context) {
  static struct fi_ops methods = {.size = sizeof methods,
                                  .close = close_region,
                                  .bind = bind_region,
                                  .control = control_region};
  struct fid_mr *inner;
  // Not the key that was asked for, as FI_MR_PROV_KEY allows.
  int status = real.mr->reg(domain, start, bytes, access, offset, ~key, flags, &inner, context);
  if (status != 0)
    return status;
  region *self = malloc(sizeof *self);
  *self = (region){.real = inner, .start = start, .bytes = bytes, .access = access};
  self->face = (struct fid_mr){{FI_CLASS_MR, context, &methods}, self, FI_KEY_NOTAVAIL};
  if (!has("bound"))
    enable(self);
  open_regions++;
  *made = &self->face;
  return 0;
}

// Returns the provider's own descriptor.
static void *check_buffer(region *given, struct iovec buffer, uint64_t access) {
  const char *start = buffer.iov_base;
  demand(given != NULL && given->is_enabled, "a local buffer needs an enabled region");
  demand(start >= given->start && start + buffer.iov_len <= given->start + given->bytes,
         "a local buffer lies outside its region");
  demand(given->access & access, "a local buffer is registered for another use");
  return fi_mr_desc(given->real);
}

// Refuses every third post, and all that follow until the queue has been read.
static bool is_full(void) {
  static int posts;
  if (!has("full"))
    return false;
  if (has_polled && ++posts % 3 == 0)
    has_polled = false;
  return !has_polled;
}

static ssize_t fail_later(void *context, int error) {
  if (failure.err != 0)
    return -FI_EAGAIN;
  failure = (struct fi_cq_err_entry){.op_context = context, .err = error};
  return 0;
}

static ssize_t receive(struct fid_ep *ep, void *start, size_t bytes, void *descriptor,
                       fi_addr_t from, void *context) {
  void *inner = check_buffer(descriptor, (struct iovec){start, bytes}, FI_RECV);
  return is_full() ? -FI_EAGAIN : real.msg->recv(ep, start, bytes, inner, from, context);
}

// Goes ahead of a message: its header with either half of the token wrong, then cut short, and then
// with more behind it than a receive buffer holds.
static void send_strays(struct fid_ep *ep, const struct fi_msg *message) {
  static char strays[4][20000];
  const size_t lengths[] = {HEADER_BYTES, HEADER_BYTES, HEADER_BYTES - 4, sizeof strays[3]};
  for (int index = 0; index < 4; index++) {
    memcpy(strays[index], message->msg_iov->iov_base, HEADER_BYTES);
    if (index < 2)
      strays[index][4 * index] ^= 1;
    ssize_t status = real.msg->send(ep, strays[index], lengths[index], NULL, message->addr, NULL);
    demand(status == 0, "a stray was not sent");
  }
}

static ssize_t send_message(struct fid_ep *ep, const struct fi_msg *given, uint64_t flags) {
  void *inner = check_buffer(given->desc[0], given->msg_iov[0], FI_SEND);
  struct fi_msg message = *given;
  message.desc = &inner;
  if (is_full())
    return -FI_EAGAIN;
  if (given->msg_iov->iov_len == HEADER_BYTES + MARKED_BYTES) {
    if (has("failing-send"))
      return fail_later(given->context, FI_EIO);
    if (has("refusing-send"))
      return -FI_EIO;
    if (has("overrun"))
      return fail_later(NULL, FI_EOVERRUN);
    if (has("strays"))
      send_strays(ep, given);
  }
  return real.msg->sendmsg(ep, &message, flags);
}

static ssize_t copy(struct fid_ep *ep, const struct fi_msg_rma *given, uint64_t flags,
                    uint64_t access) {
  void *inner = check_buffer(given->desc[0], given->msg_iov[0], access);
  struct fi_msg_rma message = *given;
  message.desc = &inner;
  demand(!has("short") || given->msg_iov->iov_len <= SHORT_LIMIT, "a copy exceeds max_msg_size");
  if (is_full())
    return -FI_EAGAIN;
  if (has("failing-copy"))
    return fail_later(given->context, FI_EACCES);
  return (access == FI_READ ? real.rma->readmsg : real.rma->writemsg)(ep, &message, flags);
}

static ssize_t read_remote(struct fid_ep *ep, const struct fi_msg_rma *message, uint64_t flags) {
  return copy(ep, message, flags, FI_READ);
}

static ssize_t write_remote(struct fid_ep *ep, const struct fi_msg_rma *message, uint64_t flags) {
  demand(flags & FI_DELIVERY_COMPLETE, "a write may complete before its bytes can be seen");
  return copy(ep, message, flags, FI_WRITE);
}

// Takes away those that this file enforces in the provider's place, and returns what there was.
static int hide_modes(struct fi_info *info) {
  int modes = info->domain_attr->mr_mode;
  info->domain_attr->mr_mode &= ~(FI_MR_LOCAL | FI_MR_ENDPOINT);
  return modes;
}

static int close_endpoint(struct fid *fid) {
  demand(has("clinging") || bound_regions == 0, "an endpoint closes before its bound regions");
  is_endpoint_open = false;
  return real.ep_fid->close(fid);
}

static int open_endpoint(struct fid_domain *domain, struct fi_info *info, struct fid_ep **ep,
                         void *context) {
  int modes = hide_modes(info);
  int status = real.domain->endpoint(domain, info, ep, context);
  info->domain_attr->mr_mode = modes;
  if (status != 0)
    return status;
  REPLACE_TABLE((*ep)->msg, real.msg, msg);
  msg.recv = receive;
  msg.sendmsg = send_message;
  REPLACE_TABLE((*ep)->rma, real.rma, rma);
  rma.readmsg = read_remote;
  rma.writemsg = write_remote;
  REPLACE_TABLE((*ep)->fid.ops, real.ep_fid, fid);
  fid.close = close_endpoint;
  is_endpoint_open = true;
  return 0;
}

static ssize_t read_queue(struct fid_cq *cq, void *entries, size_t count) {
  has_polled = true;
  return failure.err != 0 ? -FI_EAVAIL : real.cq->read(cq, entries, count);
}

static ssize_t read_failure(struct fid_cq *cq, struct fi_cq_err_entry *entry, uint64_t flags) {
  if (failure.err == 0)
    return real.cq->readerr(cq, entry, flags);
  *entry = failure;
  if (failure.err != FI_EOVERRUN)
    failure.err = 0;
  return 1;
}

static int open_queue(struct fid_domain *domain, struct fi_cq_attr *wanted, struct fid_cq **cq,
                      void *context) {
  int status = real.domain->cq_open(domain, wanted, cq, context);
  if (status != 0)
    return status;
  REPLACE_TABLE((*cq)->ops, real.cq, methods);
  methods.read = read_queue;
  methods.readerr = read_failure;
  return 0;
}

static int close_domain(struct fid *fid) {
  demand(open_regions == 0, "a domain closes before its regions");
  int status = real.domain_fid->close(fid);
  demand(status == 0, "a domain closes before its other objects");
  return status;
}

static int open_domain(struct fid_fabric *fabric, struct fi_info *info, struct fid_domain **domain,
                       void *context) {
  int modes = hide_modes(info);
  int status = real.fabric->domain(fabric, info, domain, context);
  info->domain_attr->mr_mode = modes;
  if (status != 0)
    return status;
  REPLACE_TABLE((*domain)->ops, real.domain, methods);
  methods.endpoint = open_endpoint;
  methods.cq_open = open_queue;
  REPLACE_TABLE((*domain)->mr, real.mr, mr);
  mr.reg = register_region;
  REPLACE_TABLE((*domain)->fid.ops, real.domain_fid, fid);
  fid.close = close_domain;
  return 0;
}

int fi_fabric(struct fi_fabric_attr *wanted, struct fid_fabric **fabric, void *context) {
  // A layered provider calls this too, for the one below it.
  static int depth;
  __typeof__(fi_fabric) *open_fabric = dlsym(RTLD_NEXT, "fi_fabric");
  depth++;
  int status = open_fabric(wanted, fabric, context);
  if (--depth > 0 || status != 0)
    return status;
  REPLACE_TABLE((*fabric)->ops, real.fabric, methods);
  methods.domain = open_domain;
  return 0;
}

int fi_getinfo(uint32_t version, const char *node, const char *service, uint64_t flags,
               const struct fi_info *hints, struct fi_info **info) {
  __typeof__(fi_getinfo) *find = dlsym(RTLD_NEXT, "fi_getinfo");
  int status = find(version, node, service, flags, hints, info);
  // The library calls this too, with flags of its own.
  if (status != 0 || (flags & ~FI_SOURCE) != 0)
    return status;
  int modes = FI_MR_LOCAL | FI_MR_ALLOCATED | FI_MR_PROV_KEY | (has("bound") ? FI_MR_ENDPOINT : 0);
  if ((hints->domain_attr->mr_mode & modes) != modes || !(hints->mode & FI_RX_CQ_DATA))
    return -FI_ENODATA;
  (*info)->domain_attr->mr_mode |= modes;
  if (has("short"))
    (*info)->ep_attr->max_msg_size = SHORT_LIMIT;
  return 0;
}
