/* Limits on files, by Landlock. Its rules hold inodes, so neither .. nor a link leads past them. */
#ifndef SHELLCTL_LANDLOCK_H
#define SHELLCTL_LANDLOCK_H

#include "shellctl/sandbox/plan.h"

bool landlock_find_version(int *version, struct error *error) MUST_CHECK;

/* Leaves the process the plan's paths, and what loading its program takes. */
bool landlock_apply(const struct plan *plan, struct error *error) MUST_CHECK;

#endif
