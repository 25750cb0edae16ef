/* The namespaces that a command runs in. */
#ifndef SHELLCTL_ISOLATION_H
#define SHELLCTL_ISOLATION_H

#include "shellctl/sandbox/plan.h"

/* For the first process of a new PID namespace. It gives it a /proc of that namespace, and mounts
 * in which cgroups and pins, and with limits on files all but the writable paths, are read-only. */
bool isolation_enter(const struct plan *plan, struct error *error) MUST_CHECK;

#endif
