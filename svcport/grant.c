#include "svcport/grant.h"

#include "svcport/token.h"

bool grant_print(const struct session *session, enum event event, const struct networks *networks,
                 const struct leases *leases, const struct key *key, struct error *error)
{
    for (size_t i = 0; i < leases->count; i++) {
        const struct lease *lease = &leases->items[i];
        struct json_writer writer = {0};

        event_begin(&writer, &session->ledger, event);
        lease_put(&writer, lease);
        session_put_carrier(session, &writer, networks_find(networks, lease->network));
        if (!token_put(&writer, key, lease, error)) {
            json_writer_free(&writer);
            return false;
        }
        json_end_object(&writer);
        if (!json_print(&writer, error))
            return false;
    }
    return true;
}
