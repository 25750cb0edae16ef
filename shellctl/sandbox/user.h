/* Whom a command runs as. */
#ifndef SHELLCTL_USER_H
#define SHELLCTL_USER_H

#include "shellctl/sandbox/plan.h"

/* A name or a number; NULL for whoever called sudo, else nobody. Root is refused, because it owns
 * the machine's files even without capabilities. Free the groups in every case. */
bool user_find(const char *given, struct plan_user *user, struct error *error) MUST_CHECK;

/* Leaves the process with no capability, and no way to gain one. */
bool user_become(const struct plan_user *user, struct error *error) MUST_CHECK;

#endif
