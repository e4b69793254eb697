// The memory that a rank has registered with its adapter. The table is shared, so that a peer's
// adapter can check a key without the owner's help, and sealed, so that only this code writes it.
#ifndef TSMPI_REGION_TABLE_H
#define TSMPI_REGION_TABLE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

// In the order of WORK_STATUSES in matcher.ts.
typedef enum { OK, BAD_KEY, BAD_RANGE, BAD_ACCESS, FORBIDDEN, UNREACHABLE } work_status;

enum { REMOTE_READ = 1, REMOTE_WRITE = 2 };

// No serial is given out twice, so a key is never valid again once its region is gone.
typedef struct {
  size_t slot, serial;
} region_key;

typedef struct region_table region_table;

// These two return NULL and set errno on failure.
region_table *create_region_table(int *fd);
const region_table *attach_region_table(int fd);
void unmap_region_table(const region_table *table);

// For the owner. Adding fails if the table is full, and removing if the key is not valid.
bool add_region(region_table *table, void *start, size_t bytes, int access, region_key *key);
bool remove_region(region_table *table, region_key key);
void remove_all_regions(region_table *table);

// For any thread of any rank. Gives the region's start if its first `end` bytes allow `access`.
work_status find_region(const region_table *table, region_key key, size_t end, int access,
                        uintptr_t *start);
pid_t owner_of(const region_table *table);

#endif
