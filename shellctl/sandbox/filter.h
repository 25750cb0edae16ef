/* The system calls that a command may not make, by seccomp. */
#ifndef SHELLCTL_FILTER_H
#define SHELLCTL_FILTER_H

#include "shellctl/sandbox/plan.h"

/* With memory_by_rlimit it also refuses the kinds of memory that no process is charged for. */
bool filter_apply(const struct plan *plan, bool memory_by_rlimit, struct error *error) MUST_CHECK;

#endif
