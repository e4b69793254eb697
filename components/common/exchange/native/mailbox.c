#include "mailbox.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_BYTES_ASIDE = 1 << 30 };

struct piece {
  piece *newer;
  fragment fragment;
  _Alignas(16) uint8_t data[];
};

struct pile {
  pile *next;
  piece *oldest, *newest;
};

// Where the lane's pile is linked, or else the end of the list.
static pile **link_of(mailbox *from, int32_t lane) {
  pile **link = &from->piles;
  while (*link != NULL && (*link)->oldest->fragment.header.a != lane)
    link = &(*link)->next;
  return link;
}

static bool set_aside(mailbox *from, const fragment *first) {
  size_t bytes = sizeof(piece) + first->bytes;
  pile **link = link_of(from, first->header.a);
  piece *kept = from->bytes_aside < MOST_BYTES_ASIDE ? malloc(bytes) : NULL;
  if (kept == NULL || (*link == NULL && (*link = calloc(1, sizeof **link)) == NULL)) {
    free(kept);
    return false;
  }
  *kept = (piece){.fragment = {first->header, first->bytes, kept->data}};
  memcpy(kept->data, first->data, first->bytes);
  pile *own = *link;
  *(own->oldest == NULL ? &own->oldest : &own->newest->newer) = kept;
  own->newest = kept;
  from->bytes_aside += bytes;
  ring_pass(&from->in, first);
  ring_release(&from->in);
  return true;
}

finding peek_piece(mailbox *from, int32_t lane, fragment *next) {
  const pile *own = *link_of(from, lane);
  if (own != NULL) {
    *next = own->oldest->fragment;
    return FOUND;
  }
  while (ring_peek(&from->in, next)) {
    if (next->header.a == lane)
      return FOUND;
    if (!set_aside(from, next))
      return NO_ROOM_ASIDE;
  }
  return NOT_YET;
}

static void drop_oldest(mailbox *from, pile **link) {
  pile *own = *link;
  piece *dropped = own->oldest;
  from->bytes_aside -= sizeof *dropped + dropped->fragment.bytes;
  if ((own->oldest = dropped->newer) == NULL) {
    *link = own->next;
    free(own);
  }
  free(dropped);
}

void drop_piece(mailbox *from, const fragment *peeked) {
  pile **link = link_of(from, peeked->header.a);
  if (*link != NULL) {
    drop_oldest(from, link);
    return;
  }
  ring_pass(&from->in, peeked);
  ring_release(&from->in);
}

void empty_mailbox(mailbox *emptied) {
  while (emptied->piles != NULL)
    drop_oldest(emptied, &emptied->piles);
  unmap_loans(&emptied->loans);
}
