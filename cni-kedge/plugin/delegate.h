/* The IPAM plugin that the configuration names. */
#ifndef CNI_KEDGE_DELEGATE_H
#define CNI_KEDGE_DELEGATE_H

#include "cni-kedge/plugin/call.h"

/* Runs it with our configuration and environment, and the command. Its error becomes ours, code and
 * all. Without a delegate this does nothing. */
bool delegate_run(struct call *call, const char *command, struct error *error) MUST_CHECK;

/* Runs ADD, and adds the addresses that it gives, without their subnets. Its routes are not taken,
 * because only the shell gives routes. */
bool delegate_add(struct call *call, struct prefixes *addresses, struct error *error) MUST_CHECK;

#endif
