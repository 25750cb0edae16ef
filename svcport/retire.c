#include "svcport/retire.h"

#include "svcport/carrier.h"

struct portion {
    struct session *session;
    const struct networks *networks;
    enum event event;
    const struct lease *leases;
    size_t count;
};

static bool delete_lease(const struct portion *portion, const struct lease *lease,
                         struct error *error)
{
    struct ledger *ledger = &portion->session->ledger;
    struct json_writer event = {0};

    if (portion->event == EVENT_REAP && !lease_has_expired(lease, now_milliseconds()))
        return true;
    ledger_delete_lease(ledger, lease);
    event_begin(&event, ledger, portion->event);
    lease_put(&event, lease);
    session_put_carrier(portion->session, &event, networks_find(portion->networks, lease->network));
    return ledger_record(ledger, portion->event, &event, error);
}

static bool delete_portion(void *context, struct error *error)
{
    const struct portion *portion = context;
    struct leases current = {0};
    bool succeeded =
        ledger_refresh(&portion->session->ledger, portion->leases, portion->count, &current, error);

    for (size_t i = 0; succeeded && i < current.count; i++)
        succeeded = delete_lease(portion, &current.items[i], error);
    leases_free(&current);
    return succeeded;
}

bool retire_leases(struct session *session, const struct networks *networks,
                   const struct leases *leases, enum event event, struct error *error)
{
    struct portion portion = {.session = session, .networks = networks, .event = event};
    size_t most = store_portion(session->ledger.store);

    if (!carrier_close_ports(session, networks, leases, error))
        return false;
    for (size_t done = 0; done < leases->count; done += portion.count) {
        portion.leases = leases->items + done;
        portion.count = leases->count - done < most ? leases->count - done : most;
        if (!ledger_transact(&session->ledger, STORE_WRITE, delete_portion, &portion, error))
            return event != EVENT_REAP &&
                   FAIL_ADVISE(error, "run this again, or reconcile will reopen what was closed");
        session_echo(session);
    }
    return true;
}
