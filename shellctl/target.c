#include "shellctl/target.h"

#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "lib/memory.h"
#include "lib/shell_reader.h"
#include "lib/value.h"
#include "shellctl/destination.h"

#define DIGITS "0123456789"

static bool cut_protocol(char *text, struct shell_target *target, struct error *error)
{
    char *slash = strrchr(text, '/');

    if (!slash || strspn(slash + 1, DIGITS) > 0)
        return true;
    if (strcasecmp(slash + 1, "tcp") == 0)
        target->protocol = IPPROTO_TCP;
    else if (strcasecmp(slash + 1, "udp") == 0)
        target->protocol = IPPROTO_UDP;
    else
        return FAIL(error, STATUS_INPUT, "the protocol must be tcp or udp");
    *slash = '\0';
    return true;
}

static bool parse_port(const char *text, __u16 *port, struct error *error)
{
    uint64_t number;

    if (text[strspn(text, DIGITS)] != '\0' || !value_number(text, 1, UINT16_MAX, &number, error))
        return FAIL(error, STATUS_INPUT, "a port is from 1 to %d; leave it out for any",
                    UINT16_MAX);
    *port = (__u16)number;
    return true;
}

/* The colon before the ports. An IPv6 address has none unless a bracket or /BITS ends it. */
static char *find_ports(char *text)
{
    char *end = strpbrk(text, "]/");

    if (end)
        return strchr(end, ':');
    return strchr(text, ':') == strrchr(text, ':') ? strchr(text, ':') : NULL;
}

static bool cut_ports(char *text, struct shell_target *target, struct error *error)
{
    char *last = find_ports(text);

    target->last_port = UINT16_MAX;
    if (!last)
        return true;
    *last++ = '\0';

    const char *first = strsep(&last, "-");

    if (!parse_port(first, &target->first_port, error) ||
        !parse_port(last ? last : first, &target->last_port, error))
        return false;
    return target->first_port <= target->last_port ||
           FAIL(error, STATUS_INPUT, "the range of ports runs backwards");
}

/* Takes both [ADDR]/BITS and [ADDR/BITS]. */
static bool drop_brackets(char *text, struct error *error)
{
    char *close = strchr(text, ']');

    if (text[0] != '[')
        return true;
    if (!close || (close[1] != '\0' && close[1] != '/') || !strchr(text, ':'))
        return FAIL(error, STATUS_INPUT, "brackets go around an IPv6 address");
    memmove(close, close + 1, strlen(close));
    memmove(text, text + 1, strlen(text));
    return true;
}

static bool parse_host(const char *host, struct target_text *parsed, struct error *error)
{
    struct prefix prefix;

    if (strlen(host) >= sizeof(parsed->host))
        return FAIL(error, STATUS_INPUT, "the host is too long");
    snprintf(parsed->host, sizeof(parsed->host), "%s", host);
    parsed->is_name = !strpbrk(host, ":/") && host[strspn(host, DIGITS ".")] != '\0';
    if (parsed->is_name)
        return true;
    if (!prefix_parse(host, &prefix, error))
        return false;
    target_set_prefix(&parsed->target, &prefix);
    return true;
}

bool target_parse(const char *text, struct target_text *parsed, struct error *error)
{
    char *copy = memory_string(text);

    *parsed = (struct target_text){0};

    bool succeeded = cut_protocol(copy, &parsed->target, error) &&
                     cut_ports(copy, &parsed->target, error) && drop_brackets(copy, error) &&
                     parse_host(copy, parsed, error);

    free(copy);
    return succeeded || FAIL_PREFIX(error, "bad target '%s'", text);
}

void target_set_prefix(struct shell_target *target, const struct prefix *prefix)
{
    memcpy(target->address, prefix->address.bytes, sizeof(target->address));
    target->family = prefix->address.family == AF_INET ? SHELL_FAMILY_IPV4 : SHELL_FAMILY_IPV6;
    target->bits = (__u8)prefix->bits;
}

bool target_has_any_port(const struct shell_target *target)
{
    return target->first_port == 0;
}

const char *target_format(const struct shell_target *target, char text[TARGET_TEXT_SIZE])
{
    struct prefix prefix = shell_target_prefix(target);
    bool bracketed = target->family == SHELL_FAMILY_IPV6 && !target_has_any_port(target);
    char address[ADDRESS_TEXT_SIZE];
    char protocol[PROTOCOL_TEXT_SIZE];
    int length = sprintf(text, bracketed ? "[%s]" : "%s", address_format(&prefix.address, address));

    if (prefix.bits != 8 * address_size(&prefix.address))
        length += sprintf(text + length, "/%u", prefix.bits);
    if (!target_has_any_port(target))
        length += sprintf(text + length, ":%u", target->first_port);
    if (!target_has_any_port(target) && target->last_port != target->first_port)
        length += sprintf(text + length, "-%u", target->last_port);
    if (target->protocol != 0)
        sprintf(text + length, "/%s", protocol_format(target->protocol, protocol));
    return text;
}

int target_compare(const struct shell_target *left, const struct shell_target *right)
{
    const int differences[] = {
        left->family - right->family,
        left->bits - right->bits,
        left->protocol - right->protocol,
        memcmp(left->address, right->address, sizeof(left->address)),
        left->first_port - right->first_port,
        left->last_port - right->last_port,
    };

    for (size_t index = 0; index < COUNT_OF(differences); index++) {
        if (differences[index] != 0)
            return differences[index];
    }
    return 0;
}

bool target_covers(const struct shell_target *target, const struct shell_destination *destination)
{
    if ((target->protocol != 0 && target->protocol != destination->protocol) ||
        destination->port < target->first_port || destination->port > target->last_port)
        return false;

    struct prefix prefix = shell_target_prefix(target);
    struct address address = destination_address(destination);

    return prefix_contains(&prefix, &address);
}
