// Loads libfabric, and opens and closes the objects that make an endpoint.
#include "fabric.h"

#ifdef HAS_FABRIC

#include <arpa/inet.h>
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>

#define API_VERSION FI_VERSION(1, 9)

// All other calls are inline functions that go through the objects' own tables.
static struct {
  __typeof__(fi_getinfo) *getinfo;
  __typeof__(fi_dupinfo) *dupinfo;
  __typeof__(fi_freeinfo) *freeinfo;
  __typeof__(fi_fabric) *fabric;
  __typeof__(fi_strerror) *strerror;
} library;

// Ranks that are threads share the library and the signal handlers.
static pthread_mutex_t opening = PTHREAD_MUTEX_INITIALIZER;

static bool load(napi_env env, const char *file) {
  void *handle = dlopen(file, RTLD_NOW);
  __typeof__(library) found;
  if (handle == NULL || !(found.getinfo = dlsym(handle, "fi_getinfo")) ||
      !(found.dupinfo = dlsym(handle, "fi_dupinfo")) ||
      !(found.freeinfo = dlsym(handle, "fi_freeinfo")) ||
      !(found.fabric = dlsym(handle, "fi_fabric")) ||
      !(found.strerror = dlsym(handle, "fi_strerror"))) {
    napi_throw_error(env, "ERR_DLOPEN_FAILED", dlerror());
    return false;
  }
  if (library.getinfo == NULL)
    library = found;
  return true;
}

const char *fabric_error_text(int error) {
  return library.strerror(error);
}

static bool succeeded(napi_env env, const char *call, int status) {
  if (status == 0)
    return true;
  char message[160];
  snprintf(message, sizeof message, "%s: %s", call, fabric_error_text(-status));
  napi_throw_error(env, NULL, message);
  return false;
}

#define TRY(call, ...) succeeded(env, #call, call(__VA_ARGS__))

static int find_provider(endpoint *self, const endpoint_choice *choice) {
  const char *host = choice->host[0] ? choice->host : NULL;
  struct in6_addr parsed;
  // A name would be looked up, which can block.
  if (host && inet_pton(AF_INET, host, &parsed) != 1 && inet_pton(AF_INET6, host, &parsed) != 1)
    return -FI_EINVAL;
  struct fi_info *hints = library.dupinfo(NULL);
  if (hints == NULL)
    return -FI_ENOMEM;
  hints->caps = FI_MSG | FI_RMA;
  // verbs asks the last of those who use RMA. It binds only operations with remote CQ data.
  hints->mode = FI_CONTEXT | FI_CONTEXT2 | FI_RX_CQ_DATA;
  hints->ep_attr->type = FI_EP_RDM;
  hints->tx_attr->msg_order = hints->rx_attr->msg_order = FI_ORDER_SAS;
  hints->tx_attr->op_flags = FI_DELIVERY_COMPLETE;
  hints->domain_attr->threading = FI_THREAD_DOMAIN;
  hints->domain_attr->data_progress = FI_PROGRESS_MANUAL;
  hints->domain_attr->resource_mgmt = FI_RM_ENABLED;
  // The modes that this code can obey. The provider clears those that it does not need.
  hints->domain_attr->mr_mode =
      FI_MR_LOCAL | FI_MR_VIRT_ADDR | FI_MR_ALLOCATED | FI_MR_PROV_KEY | FI_MR_ENDPOINT;
  hints->domain_attr->name = choice->domain[0] ? strdup(choice->domain) : NULL;
  hints->fabric_attr->prov_name = strdup(choice->provider);
  int status = library.getinfo(API_VERSION, host, NULL, host ? FI_SOURCE : 0, hints, &self->info);
  library.freeinfo(hints);
  // Each operation says for itself when it counts as complete.
  if (status == 0)
    self->info->tx_attr->op_flags = 0;
  return status;
}

static int open_queue(endpoint *self) {
  struct fi_cq_attr wanted = {
      .size = 2 * OPERATIONS, .format = FI_CQ_FORMAT_MSG, .wait_obj = FI_WAIT_FD};
  if (fi_cq_open(self->domain, &wanted, &self->cq, NULL) == 0) {
    if (fi_control(&self->cq->fid, FI_GETWAIT, &self->wait_fd) != 0)
      self->wait_fd = -1;
    return 0;
  }
  self->cq = NULL;
  wanted.wait_obj = FI_WAIT_NONE;
  return fi_cq_open(self->domain, &wanted, &self->cq, NULL);
}

static bool open_objects(napi_env env, endpoint *self, const endpoint_choice *choice) {
  struct fi_av_attr table = {.type = FI_AV_UNSPEC};
  return succeeded(env, "fi_getinfo", find_provider(self, choice)) &&
         succeeded(env, "fi_fabric",
                   library.fabric(self->info->fabric_attr, &self->fabric, NULL)) &&
         TRY(fi_domain, self->fabric, self->info, &self->domain, NULL) &&
         TRY(fi_av_open, self->domain, &table, &self->av, NULL) &&
         succeeded(env, "fi_cq_open", open_queue(self)) &&
         TRY(fi_endpoint, self->domain, self->info, &self->ep, NULL) &&
         TRY(fi_ep_bind, self->ep, &self->av->fid, 0) &&
         TRY(fi_ep_bind, self->ep, &self->cq->fid, FI_TRANSMIT | FI_RECV) &&
         TRY(fi_enable, self->ep) &&
         (!(self->info->domain_attr->mr_mode & FI_MR_LOCAL) ||
          TRY(register_memory, self, self->slab, FI_SEND | FI_RECV, &self->slab_region));
}

static bool is_in_node(void *code) {
  Dl_info its, nodes;
  return dladdr(code, &its) && dladdr((void *)napi_create_object, &nodes) &&
         its.dli_fbase == nodes.dli_fbase;
}

// The shm provider and the PSM libraries take over SIGSEGV, SIGINT, SIGTERM and more, which V8 and
// the program need. What Node itself has installed meanwhile, for another thread, stays.
static void restore_handlers(const struct sigaction *before) {
  for (int number = 1; number < NSIG; number++) {
    struct sigaction now;
    if (sigaction(number, NULL, &now) == 0 && now.sa_handler != before[number].sa_handler &&
        !is_in_node((void *)now.sa_handler))
      sigaction(number, &before[number], NULL);
  }
}

bool open_endpoint(napi_env env, endpoint *self, const endpoint_choice *choice) {
  struct sigaction before[NSIG] = {0};
  pthread_mutex_lock(&opening);
  for (int number = 1; number < NSIG; number++)
    sigaction(number, NULL, &before[number]);
  bool is_open = load(env, choice->library) && open_objects(env, self, choice);
  restore_handlers(before);
  pthread_mutex_unlock(&opening);
  return is_open;
}

int register_memory(endpoint *self, span memory, uint64_t access, struct fid_mr **region) {
  const struct fi_domain_attr *domain = self->info->domain_attr;
  // Ignored under FI_MR_PROV_KEY. A key is all that guards a region, so it is not to be guessed.
  uint64_t key;
  if (getrandom(&key, sizeof key, 0) != sizeof key)
    return -FI_EIO;
  if (domain->mr_key_size > 0 && domain->mr_key_size < sizeof key)
    key >>= 8 * (sizeof key - domain->mr_key_size);
  int status = fi_mr_reg(self->domain, memory.data, memory.bytes, access, 0, key, 0, region, NULL);
  if (status != 0) {
    *region = NULL;
  } else if (domain->mr_mode & FI_MR_ENDPOINT) {
    if ((status = fi_mr_bind(*region, &self->ep->fid, 0)) || (status = fi_mr_enable(*region)))
      release_memory(region);
  }
  return status;
}

#define CLOSE(object)                                                                              \
  do {                                                                                             \
    if ((object) != NULL)                                                                          \
      fi_close(&(object)->fid);                                                                    \
    (object) = NULL;                                                                               \
  } while (0)

bool release_memory(struct fid_mr **region) {
  if (*region != NULL && fi_close(&(*region)->fid) == 0)
    *region = NULL;
  return *region == NULL;
}

static void release_regions(endpoint *self) {
  for (int index = 0; index < OPERATIONS; index++)
    release_memory(&self->operations[index].local);
  for (int index = 0; index < REGIONS; index++)
    release_memory(&self->regions[index]);
  release_memory(&self->slab_region);
}

void shut_endpoint(endpoint *self) {
  pthread_mutex_lock(&opening);
  // The endpoint goes first, since that ends the operations which use the regions. Of one with
  // bound regions a provider may want either order, so they are tried before and after.
  if (self->ep != NULL && self->info->domain_attr->mr_mode & FI_MR_ENDPOINT)
    release_regions(self);
  CLOSE(self->ep);
  release_regions(self);
  CLOSE(self->cq);
  CLOSE(self->av);
  CLOSE(self->domain);
  CLOSE(self->fabric);
  if (self->info != NULL)
    library.freeinfo(self->info);
  self->info = NULL;
  pthread_mutex_unlock(&opening);
}

#endif
