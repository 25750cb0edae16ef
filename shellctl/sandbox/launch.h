/* Starts a command in its cell, and waits for it.
 *
 * Between shellctl and the command stands a warden, the first process of a PID namespace. It keeps
 * the deadline, and the limits that have no controller. When it ends, for whatever reason, the
 * kernel ends all that the command started. It ends with shellctl too. */
#ifndef SHELLCTL_LAUNCH_H
#define SHELLCTL_LAUNCH_H

#include "shellctl/sandbox/cell.h"

/* From here on, the signals that would end shellctl are held for the command. */
void launch_hold_signals(void);

/* The status is the command's, 128 and the signal that killed it, or one of enum run_status. */
bool launch(const struct plan *plan, const struct cell *cell, int *status,
            struct error *error) MUST_CHECK;

#endif
