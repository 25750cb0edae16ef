#include "shellctl/events/record.h"

#include <string.h>

#include "lib/json_writer.h"
#include "lib/memory.h"
#include "lib/timestamp.h"
#include "shellctl/destination.h"
#include "shellctl/verdict.h"

static const char *action_name(__u32 action)
{
    static const char *const names[] = {
        [SHELL_BIND] = "bind_shell",       [SHELL_UPDATE] = "update_shell",
        [SHELL_FREEZE] = "freeze_shell",   [SHELL_THAW] = "thaw_shell",
        [SHELL_DRAIN] = "drain_shell",     [SHELL_DESTROY] = "destroy_shell",
        [SHELL_RELEASE] = "release_shell", [SHELL_DENY] = "deny",
    };

    return action < COUNT_OF(names) && names[action] ? names[action] : "unknown";
}

static void begin(struct json_writer *writer, const char *event, int64_t time)
{
    char text[TIMESTAMP_SIZE];

    json_begin_object(writer, NULL);
    json_put_string(writer, "registry", "shell-lifecycle");
    json_put_string(writer, "event", event);
    json_put_string(writer, "time", timestamp_format_precise(time, text));
}

static void put_denial(struct json_writer *writer, const struct shell_event *event)
{
    const struct shell_sender *sender = &event->sender;
    char address[ADDRESS_TEXT_SIZE];
    char protocol[PROTOCOL_TEXT_SIZE];

    json_put_string(writer, "destination", destination_format(&event->destination, address));
    json_put_string(writer, "protocol", protocol_format(event->destination.protocol, protocol));
    json_put_string(writer, "reason", verdict_reason(event->verdict));
    json_put_bool(writer, "audit", event->verdict == VERDICT_AUDITED);
    if (sender->pid == 0) {
        json_put_string(writer, "pid", NULL);
        json_put_string(writer, "command", NULL);
        return;
    }
    json_put_number(writer, "pid", sender->pid);
    json_put_text(writer, "command", sender->command,
                  strnlen(sender->command, sizeof(sender->command)));
}

bool record_print(const struct spool_record *record, struct error *error)
{
    const struct shell_event *event = &record->event;
    struct json_writer writer = {0};

    begin(&writer, action_name(event->action), record->time);
    json_put_id(&writer, "cgroup_id", event->cgroup_id);
    json_put_hex(&writer, "sat_hash", event->sat_hash, sizeof(event->sat_hash));
    json_put_id(&writer, "accord_id", event->accord_id);
    if (event->action == SHELL_BIND || event->action == SHELL_UPDATE) {
        json_put_number(&writer, "capabilities", event->capabilities);
        json_put_number(&writer, "allowed_mode", event->allowed_mode);
    }
    if (event->action == SHELL_DENY)
        put_denial(&writer, event);
    json_end_object(&writer);
    return json_print(&writer, error);
}

bool record_print_loss(enum lane lane, uint64_t count, int64_t time, struct error *error)
{
    struct json_writer writer = {0};

    begin(&writer, "lost", time);
    json_put_string(&writer, "kind", lane == LANE_DENIALS ? "deny" : "lifecycle");
    json_put_id(&writer, "count", count);
    json_end_object(&writer);
    return json_print(&writer, error);
}
