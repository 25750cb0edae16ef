#include "lib/timestamp.h"
#include "svcport/commands.h"
#include "svcport/feed.h"
#include "svcport/retire.h"

#define DEFAULT_KEEP_SECONDS (30 * 24 * 60 * 60)

static bool reap(struct session *session, struct error *error)
{
    struct networks networks = {0};
    struct leases leases = {0};
    struct leases expired = {0};
    bool succeeded = ledger_load(&session->ledger, &networks, &leases, error);
    int64_t now = now_milliseconds();

    for (size_t i = 0; i < leases.count; i++) {
        if (lease_has_expired(&leases.items[i], now))
            leases_add_copy(&expired, &leases.items[i]);
    }
    leases_free(&leases);
    succeeded = succeeded && retire_leases(session, &networks, &expired, EVENT_REAP, error);
    leases_free(&expired);
    networks_free(&networks);
    return succeeded;
}

static bool run(const struct cli_args *args, struct error *error)
{
    struct session session;
    uint64_t keep = DEFAULT_KEEP_SECONDS;

    if (!cli_duration(args, "keep-events", &keep, error))
        return false;

    bool succeeded = session_open(&session, args, error) && session_lock(&session, error) &&
                     reap(&session, error) && session_unlock(&session, true, error) &&
                     feed_prune(&session.ledger, timestamp_now() - (int64_t)keep, error);

    return session_close(&session, succeeded, error);
}

static const struct cli_option options[] = {
    {"keep-events", "D", "forget older events, once every cursor has passed them (30d)", 0},
    {0},
};

const struct cli_command command_reap = {
    .name = "reap",
    .summary = "end the leases that have expired",
    .examples = "svcport reap\n",
    .options = {options, SESSION_OPTIONS},
    .run = run,
};
