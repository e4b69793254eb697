// One reliable, connectionless endpoint of libfabric. Without libfabric's headers none of this is
// built, and with them nothing is linked: the library is loaded by the first endpoint.
#ifndef TSMPI_FABRIC_H
#define TSMPI_FABRIC_H

#include "tsmpi.h"

#if __has_include(<rdma/fabric.h>)
#define HAS_FABRIC

#include <rdma/fabric.h>
#include <rdma/fi_cm.h>
#include <rdma/fi_domain.h>
#include <rdma/fi_endpoint.h>
#include <rdma/fi_errno.h>
#include <rdma/fi_rma.h>

enum { OPERATIONS = 256, REGIONS = 4096, NAME_BYTES = 256 };

typedef struct {
  // The provider's own, until the completion. It is first, so a completion names the operation.
  struct fi_context2 context;
  struct fid_mr *local;
  bool is_posted;
} operation;

typedef struct {
  struct fi_info *info;
  struct fid_fabric *fabric;
  struct fid_domain *domain;
  struct fid_av *av;
  struct fid_cq *cq;
  struct fid_ep *ep;
  // Negative if the provider has none.
  int wait_fd;
  // The buffers of messages. Mapped here, so that they depend on no JavaScript object.
  span slab;
  struct fid_mr *slab_region;
  fi_addr_t *peers;
  int peer_count;
  operation operations[OPERATIONS];
  struct fid_mr *regions[REGIONS];
} endpoint;

// An empty host or domain leaves the choice to the provider.
typedef struct {
  char library[1024], provider[64], host[64], domain[64];
} endpoint_choice;

// Throws and returns false if it fails. The endpoint must be shut either way.
bool open_endpoint(napi_env env, endpoint *self, const endpoint_choice *choice);
void shut_endpoint(endpoint *self);
// Returns 0 or a negated error number, as libfabric does.
int register_memory(endpoint *self, span memory, uint64_t access, struct fid_mr **region);
// Returns false, and keeps the region, if the provider will not close it yet.
bool release_memory(struct fid_mr **region);
const char *fabric_error_text(int error);

#endif
#endif
