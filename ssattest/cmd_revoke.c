#include "lib/place.h"
#include "lib/timestamp.h"
#include "ssattest/commands.h"
#include "ssattest/token/ledger.h"

static bool run(const struct cli_args *args, struct error *error)
{
    struct json_writer writer = {0};
    uint8_t hash[HASH_SIZE];

    /* What is no hash may be a token, and must not be quoted. */
    if (!value_hash(args->operands[0], hash, error))
        return FAIL(error, STATUS_INPUT,
                    "HASH must be a SHA-256 in hex or base64; 'ssattest inspect' shows a token's");
    if (!ledger_revoke(place_state(cli_value(args, "state-dir")), hash, error))
        return false;
    json_begin_object(&writer, NULL);
    json_put_string(&writer, "registry", "token-revocation");
    json_put_hex(&writer, "token_hash", hash, sizeof(hash));
    json_put_time(&writer, "time", timestamp_now());
    json_end_object(&writer);
    return json_print(&writer, error);
}

static const struct cli_option options[] = {
    PLACE_OPTION_STATE,
    {0},
};

const struct cli_command command_revoke = {
    .name = "revoke",
    .operands = "HASH",
    .summary = "refuse a token, and all made from it, on this machine",
    .examples = "ssattest revoke \"$(ssattest inspect --json <sat | jq -r .hash)\"\n",
    .options = {options},
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
