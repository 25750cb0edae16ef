/* Finding free ports for requests, and claiming them. */
#ifndef SVCPORT_ALLOCATOR_H
#define SVCPORT_ALLOCATOR_H

#include "svcport/request.h"
#include "svcport/session.h"

/* Inside a transaction: stores a lease and an event for each request, whose target has been
 * resolved, and replaces the leases with those. A full pool is STATUS_NO. */
bool allocator_claim(struct session *session, const struct networks *networks,
                     const struct requests *requests, struct leases *leases,
                     struct error *error) MUST_CHECK;

#endif
