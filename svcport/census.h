/* How many leases each network has. */
#ifndef SVCPORT_CENSUS_H
#define SVCPORT_CENSUS_H

#include "svcport/lease.h"

/* For each of protocols[]. */
struct census {
    size_t active[PROTOCOL_COUNT];
    size_t expired[PROTOCOL_COUNT];
};

/* One for each network; free() them. */
struct census *census_take(const struct networks *networks, const struct leases *leases,
                           int64_t now);

#endif
