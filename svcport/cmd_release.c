#include "svcport/commands.h"
#include "svcport/retire.h"

struct release {
    struct session session;
    const char *id;
    struct networks networks;
    struct leases leases; /* the one */
};

static bool read_lease(void *context, struct error *error)
{
    struct release *release = context;

    return ledger_require(&release->session.ledger, release->id, &release->leases, error) &&
           ledger_networks(&release->session.ledger, &release->networks, error);
}

static bool run(const struct cli_args *args, struct error *error)
{
    struct release release = {.id = args->operands[0]};
    struct session *session = &release.session;

    if (!lease_check_id(release.id, error))
        return false;

    bool succeeded =
        session_open(session, args, error) && session_lock(session, error) &&
        ledger_transact(&session->ledger, STORE_READ, read_lease, &release, error) &&
        retire_leases(session, &release.networks, &release.leases, EVENT_RELEASE, error);

    leases_free(&release.leases);
    networks_free(&release.networks);
    return session_close(session, succeeded, error);
}

const struct cli_command command_release = {
    .name = "release",
    .operands = "ID",
    .summary = "close a lease's port and flows, and end it",
    .examples = "svcport release \"$(jq -r .id lease.json)\"\n",
    .options = {SESSION_OPTIONS},
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
