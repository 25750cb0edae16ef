#include "ssattest/fed/grant.h"

#include "ssattest/fed/name.h"

#define REGISTRY "federation-grant"

const struct mask_names fed_scopes = {
    .noun = "scope",
    .all = FED_SCOPE_READ | FED_SCOPE_WRITE | FED_SCOPE_ADMIN | FED_SCOPE_MIGRATE,
    .names = (const struct mask_name[]){{"read", FED_SCOPE_READ},
                                        {"write", FED_SCOPE_WRITE},
                                        {"admin", FED_SCOPE_ADMIN},
                                        {"migrate", FED_SCOPE_MIGRATE},
                                        {0}},
};

bool fed_scopes_parse(const char *text, uint32_t *scopes, struct error *error)
{
    if (!mask_parse(&fed_scopes, text, scopes, error))
        return false;
    return *scopes != 0 || FAIL(error, STATUS_INPUT, "'%s' names no scope", text);
}

const char *fed_axis_name(enum fed_axis axis)
{
    static const char *const names[] = {
        [FED_AXIS_INSTANCE] = "node_instance_ids",
        [FED_AXIS_NETWORK] = "sdwan_network_ids",
        [FED_AXIS_SOURCE] = "source_cidrs",
    };

    return names[axis];
}

enum fed_grant_state fed_grant_state(const struct fed_grant *grant, int64_t now)
{
    if (grant->revoked_at != 0)
        return FED_GRANT_REVOKED;
    return now < grant->expires_at ? FED_GRANT_ACTIVE : FED_GRANT_EXPIRED;
}

const char *fed_grant_state_name(enum fed_grant_state state)
{
    static const char *const names[] = {
        [FED_GRANT_ACTIVE] = "active",
        [FED_GRANT_EXPIRED] = "expired",
        [FED_GRANT_REVOKED] = "revoked",
    };

    return names[state];
}

bool fed_grant_is_unrestricted(const struct fed_grant *grant)
{
    for (enum fed_axis axis = 0; axis < FED_AXIS_COUNT; axis++) {
        if (*grant->allowlists[axis])
            return false;
    }
    return grant->scopes & (FED_SCOPE_ADMIN | FED_SCOPE_MIGRATE);
}

static void put_list(struct json_writer *writer, const char *key, const char *list)
{
    char name[FED_NAME_SIZE];

    json_begin_array(writer, key);
    while (fed_list_next(&list, name))
        json_put_string(writer, NULL, name);
    json_end_array(writer);
}

void fed_grant_put(struct json_writer *writer, const struct fed_grant *grant)
{
    json_put_string(writer, "id", grant->token.id);
    json_put_string(writer, "peer", grant->peer);
    json_put_string(writer, "subject", grant->subject);
    json_put_string(writer, "kind", grant->kind);
    if (*grant->resource)
        json_put_string(writer, "resource", grant->resource);
    json_put_number(writer, "scopes", grant->scopes);
    for (enum fed_axis axis = 0; axis < FED_AXIS_COUNT; axis++)
        put_list(writer, fed_axis_name(axis), grant->allowlists[axis]);
    json_put_time(writer, "created_at", grant->created_at);
    json_put_time(writer, "expires_at", grant->expires_at);
    if (grant->revoked_at != 0)
        json_put_time(writer, "revoked_at", grant->revoked_at);
}

void fed_grant_put_record(struct json_writer *writer, const struct fed_grant *grant,
                          const char *event, int64_t time)
{
    json_begin_object(writer, NULL);
    json_put_string(writer, "registry", REGISTRY);
    json_put_string(writer, "event", event);
    json_put_time(writer, "time", time);
    fed_grant_put(writer, grant);
    json_end_object(writer);
}
