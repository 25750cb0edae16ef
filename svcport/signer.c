#include "svcport/signer.h"

#define SIGNER_KEY "signer"

static bool read_key(const cJSON *object, void *key, struct error *error)
{
    const char *text;

    return json_get_string(object, "private_key", JSON_REQUIRED, &text, error) &&
           key_parse_private("private_key", text, key, error);
}

static bool look_up(struct ledger *ledger, struct key *key, struct error *error)
{
    key_free(key);
    *key = (struct key){0};
    return ledger_get(ledger, record_key(SIGNER_KEY, ""), read_key, key, error);
}

bool signer_load(struct ledger *ledger, struct key *key, struct error *error)
{
    return look_up(ledger, key, error) &&
           (key->kind != KEY_NONE || FAIL(error, STATUS_NO, "this store has no signing key"));
}

bool signer_ensure(struct ledger *ledger, struct key *key, struct error *error)
{
    struct json_writer writer = {0};
    struct buffer text = {0};

    if (!look_up(ledger, key, error))
        return false;
    if (key->kind != KEY_NONE)
        return true;
    if (!key_generate(KEY_ED25519, key, error))
        return false;
    key_add_private_pem(key, &text);
    json_begin_object(&writer, NULL);
    json_put_string(&writer, "private_key", text.data);
    buffer_wipe(&text);
    return ledger_put(ledger, record_key(SIGNER_KEY, ""), &writer, error);
}
