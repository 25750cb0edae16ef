/* One entry of an allowlist, as text and against a destination. */
#ifndef SHELLCTL_TARGET_H
#define SHELLCTL_TARGET_H

#include "bpf/shell_abi.h"
#include "lib/address.h"

#define TARGET_TEXT_SIZE 96

/* A TARGET taken apart. The host may still be a name. */
struct target_text {
    char host[HOST_SIZE + sizeof("/128")];
    bool is_name;
    struct shell_target target; /* without its address if the host is a name */
};

/* ADDR[/BITS][:PORT[-PORT]][/tcp|/udp]. It asks no resolver. */
bool target_parse(const char *text, struct target_text *parsed, struct error *error) MUST_CHECK;

void target_set_prefix(struct shell_target *target, const struct prefix *prefix);

/* Text that target_parse() reads back. Returns text. */
const char *target_format(const struct shell_target *target, char text[TARGET_TEXT_SIZE]);

/* The order of lib/shell_schema.h; 0 for the same target. */
int target_compare(const struct shell_target *left, const struct shell_target *right);

bool target_has_any_port(const struct shell_target *target);
bool target_covers(const struct shell_target *target, const struct shell_destination *destination);

#endif
