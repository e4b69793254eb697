#include "region_table.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#ifndef F_SEAL_FUTURE_WRITE
#define F_SEAL_FUTURE_WRITE 0x10
#endif

// After these, the mapping that the owner already has is the only way to change the file.
#define SEALS (F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_FUTURE_WRITE | F_SEAL_SEAL)

enum { SLOTS = 4096, VACANT = 0 };

typedef struct {
  atomic_size_t serial;
  atomic_uintptr_t start;
  atomic_size_t bytes;
  atomic_int access;
  unsigned next_vacant;
} region;

struct region_table {
  pid_t owner;
  // Slots from `used` upwards have never been touched, and so cost no memory.
  unsigned used, first_vacant;
  size_t last_serial;
  region regions[SLOTS];
};

region_table *create_region_table(int *fd) {
  if ((*fd = memfd_create("tsmpi-regions", MFD_CLOEXEC | MFD_ALLOW_SEALING)) < 0)
    return NULL;
  region_table *table = MAP_FAILED;
  if (fchmod(*fd, 0600) == 0 && ftruncate(*fd, sizeof *table) == 0)
    table = mmap(NULL, sizeof *table, PROT_READ | PROT_WRITE, MAP_SHARED, *fd, 0);
  if (table != MAP_FAILED && fcntl(*fd, F_ADD_SEALS, SEALS) == 0) {
    table->owner = getpid();
    table->first_vacant = SLOTS;
    return table;
  }
  int cause = errno;
  if (table != MAP_FAILED)
    unmap_region_table(table);
  close(*fd);
  errno = cause;
  return NULL;
}

const region_table *attach_region_table(int fd) {
  // JavaScript cannot set these seals, so it cannot pass off a file of its own as a table.
  int seals = fcntl(fd, F_GET_SEALS);
  struct stat file;
  if (seals < 0 || (seals & SEALS) != SEALS || fstat(fd, &file) != 0 ||
      (size_t)file.st_size != sizeof(region_table)) {
    errno = EINVAL;
    return NULL;
  }
  const region_table *table = mmap(NULL, sizeof *table, PROT_READ, MAP_SHARED, fd, 0);
  return table == MAP_FAILED ? NULL : table;
}

void unmap_region_table(const region_table *table) {
  munmap((void *)table, sizeof *table);
}

static bool is_valid(const region_table *table, region_key key) {
  return key.slot < SLOTS && key.serial != VACANT && table->regions[key.slot].serial == key.serial;
}

bool add_region(region_table *table, void *start, size_t bytes, int access, region_key *key) {
  if (table->first_vacant < SLOTS) {
    key->slot = table->first_vacant;
    table->first_vacant = table->regions[key->slot].next_vacant;
  } else if (table->used < SLOTS) {
    key->slot = table->used++;
  } else {
    return false;
  }
  region *entry = &table->regions[key->slot];
  entry->start = (uintptr_t)start;
  entry->bytes = bytes;
  entry->access = access;
  entry->serial = key->serial = ++table->last_serial;
  return true;
}

bool remove_region(region_table *table, region_key key) {
  if (!is_valid(table, key))
    return false;
  table->regions[key.slot].serial = VACANT;
  table->regions[key.slot].next_vacant = table->first_vacant;
  table->first_vacant = (unsigned)key.slot;
  return true;
}

void remove_all_regions(region_table *table) {
  for (size_t slot = 0; slot < table->used; slot++)
    remove_region(table, (region_key){slot, table->regions[slot].serial});
}

work_status find_region(const region_table *table, region_key key, size_t end, int access,
                        uintptr_t *start) {
  if (!is_valid(table, key))
    return BAD_KEY;
  const region *entry = &table->regions[key.slot];
  *start = entry->start;
  size_t bytes = entry->bytes;
  int allowed = entry->access;
  // The owner may have given the slot to another region between those loads.
  if (!is_valid(table, key))
    return BAD_KEY;
  if (end > bytes)
    return BAD_RANGE;
  return (allowed & access) != 0 ? OK : BAD_ACCESS;
}

pid_t owner_of(const region_table *table) {
  return table->owner;
}
