/* Prints the spool from a cursor on. */
#ifndef SHELLCTL_REPLAY_H
#define SHELLCTL_REPLAY_H

#include "shellctl/events/cursor.h"

/* Prints both lanes in the order of their events, with a line for each gap, up to where the spool
 * ended when it began. It does not hold the spool's lock while it writes, so a slow reader holds up
 * nobody. The cursor is saved only behind lines that were flushed. */
bool replay(const char *run_folder, struct cursor *cursor, struct error *error) MUST_CHECK;

#endif
