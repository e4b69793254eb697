// A libfabric whose providers demand the registration modes of verbs, apart from FI_MR_VIRT_ADDR.
// That one changes how a provider reads addresses, and shm has it anyway.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <rdma/fabric.h>
#include <rdma/fi_errno.h>

int fi_getinfo(uint32_t version, const char *node, const char *service, uint64_t flags,
               const struct fi_info *hints, struct fi_info **info) {
  __typeof__(fi_getinfo) *real = dlsym(RTLD_NEXT, "fi_getinfo");
  int status = real(version, node, service, flags, hints, info);
  int modes = FI_MR_LOCAL | FI_MR_ALLOCATED | FI_MR_PROV_KEY;
  // The library calls this too, with flags of its own.
  if (status != 0 || (flags & ~FI_SOURCE) != 0)
    return status;
  if ((hints->domain_attr->mr_mode & modes) != modes)
    return -FI_ENODATA;
  (*info)->domain_attr->mr_mode |= modes;
  return 0;
}
