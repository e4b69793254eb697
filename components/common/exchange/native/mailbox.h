// The two rings between this rank and another, which all communicators share. A piece names its
// lane in the header's `a`. One that stands before the piece that is wanted is set aside.
#ifndef TSMPI_MAILBOX_H
#define TSMPI_MAILBOX_H

#include "loans.h"

typedef struct piece piece;
typedef struct pile pile;

typedef struct {
  ring out, in;
  // What has been set aside, a pile for each lane.
  pile *piles;
  size_t bytes_aside;
  loans loans;
} mailbox;

typedef enum { NOT_YET, FOUND, NO_ROOM_ASIDE } finding;

// Shows a lane's next piece, which stays until it is dropped.
finding peek_piece(mailbox *from, int32_t lane, fragment *next);
void drop_piece(mailbox *from, const fragment *peeked);
void empty_mailbox(mailbox *emptied);

#endif
