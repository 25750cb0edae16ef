/* Reading the events, the cursors of those who do, and forgetting old ones. */
#ifndef SVCPORT_FEED_H
#define SVCPORT_FEED_H

#include "svcport/ledger.h"

/* Prints the events that are kept. With a cursor, it prints those behind it, and moves it once they
 * are written: after a crash an event may be printed twice, but none is skipped. */
bool feed_print(struct ledger *ledger, const char *cursor, struct error *error) MUST_CHECK;

/* A cursor that does not exist is STATUS_NO. */
bool feed_drop_cursor(struct ledger *ledger, const char *cursor, struct error *error) MUST_CHECK;

/* Deletes the events from before a time that every cursor has passed. */
bool feed_prune(struct ledger *ledger, int64_t before, struct error *error) MUST_CHECK;

#endif
