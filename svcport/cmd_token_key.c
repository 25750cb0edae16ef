#include "svcport/commands.h"
#include "svcport/session.h"
#include "svcport/signer.h"

struct lookup {
    struct session session;
    struct key key;
};

static bool read_key(void *context, struct error *error)
{
    struct lookup *lookup = context;

    return signer_ensure(&lookup->session.ledger, &lookup->key, error);
}

static bool run(const struct cli_args *args, struct error *error)
{
    struct lookup lookup = {0};
    struct session *session = &lookup.session;
    bool succeeded = session_open(session, args, error) &&
                     ledger_transact(&session->ledger, STORE_WRITE, read_key, &lookup, error);

    key_free(&lookup.key);
    if (succeeded && cli_has(args, "json"))
        succeeded = key_print_jwks(&lookup.key, error);
    else if (succeeded)
        key_add_public_pem(&lookup.key, &session->output);
    return session_close(session, succeeded, error);
}

static const struct cli_option options[] = {
    {"json", NULL, "print a JWKS instead of PEM", 0},
    {0},
};

const struct cli_command command_token_key = {
    .name = "token key",
    .summary = "print the public key that checks tokens",
    .examples = "svcport token key >svcport.pub\n",
    .options = {options, SESSION_OPTIONS},
    .run = run,
};
