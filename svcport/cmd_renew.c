#include "svcport/carrier.h"
#include "svcport/commands.h"
#include "svcport/grant.h"
#include "svcport/signer.h"

struct renewal {
    struct session session;
    const char *id;
    int64_t ttl;
    int64_t expires_at;
    struct networks networks;
    struct leases leases; /* the one */
    struct key key;
};

static bool read_lease(void *context, struct error *error)
{
    struct renewal *renewal = context;
    struct ledger *ledger = &renewal->session.ledger;

    return ledger_require(ledger, renewal->id, &renewal->leases, error) &&
           lease_check_live(renewal->leases.items, error) &&
           ledger_networks(ledger, &renewal->networks, error) &&
           signer_load(ledger, &renewal->key, error) &&
           carrier_prepare(&renewal->session,
                           networks_find(&renewal->networks, renewal->leases.items->network),
                           error);
}

static bool store_expiry(void *context, struct error *error)
{
    struct renewal *renewal = context;
    struct ledger *ledger = &renewal->session.ledger;
    struct json_writer event = {0};

    if (!read_lease(renewal, error))
        return false;
    renewal->leases.items->expires_at = renewal->expires_at;
    event_begin(&event, ledger, EVENT_RENEW);
    lease_put(&event, renewal->leases.items);
    return ledger_record(ledger, EVENT_RENEW, &event, error) &&
           ledger_put_lease(ledger, renewal->leases.items, error);
}

static bool retime(struct renewal *renewal, struct error *error)
{
    renewal->leases.items->expires_at = renewal->expires_at;
    return carrier_retime_ports(&renewal->session, &renewal->networks, &renewal->leases, error);
}

/* Whichever is to end sooner is told first, so that after a crash the port never outlasts the
 * lease. */
static bool renew(struct renewal *renewal, struct error *error)
{
    struct ledger *ledger = &renewal->session.ledger;

    if (!ledger_transact(ledger, STORE_READ, read_lease, renewal, error))
        return false;
    renewal->expires_at = now_milliseconds() / MILLISECONDS_PER_SECOND + renewal->ttl;
    if (renewal->expires_at < renewal->leases.items->expires_at)
        return retime(renewal, error) &&
               ledger_transact(ledger, STORE_WRITE, store_expiry, renewal, error);
    return ledger_transact(ledger, STORE_WRITE, store_expiry, renewal, error) &&
           (retime(renewal, error) ||
            FAIL_ADVISE(error, "the store has the new time, and reconcile will apply it"));
}

static bool run(const struct cli_args *args, struct error *error)
{
    struct renewal renewal = {.id = args->operands[0]};
    struct session *session = &renewal.session;

    if (!lease_check_id(renewal.id, error))
        return false;
    if (!ttl_parse(cli_value(args, "ttl"), &renewal.ttl, error))
        return FAIL_PREFIX(error, "--ttl");

    bool succeeded =
        session_open(session, args, error) && session_lock(session, error) &&
        renew(&renewal, error) && session_unlock(session, true, error) &&
        grant_print(session, EVENT_RENEW, &renewal.networks, &renewal.leases, &renewal.key, error);

    key_free(&renewal.key);
    leases_free(&renewal.leases);
    networks_free(&renewal.networks);
    return session_close(session, succeeded, error);
}

static const struct cli_option options[] = {
    {"ttl", "D", "how long the port stays open, from now", CLI_REQUIRED},
    {0},
};

const struct cli_command command_renew = {
    .name = "renew",
    .operands = "ID",
    .summary = "give a lease a new expiry, and a new token",
    .examples = "svcport renew \"$(jq -r .id lease.json)\" --ttl 2h\n",
    .options = {options, SESSION_OPTIONS},
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
