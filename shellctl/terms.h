/* What bind, update, rotate and run ask of a shell, and what comes of it. */
#ifndef SHELLCTL_TERMS_H
#define SHELLCTL_TERMS_H

#include "lib/cli.h"
#include "lib/shell_reader.h"
#include "shellctl/allowlist.h"
#include "shellctl/claims.h"

/* What was not asked for stays as it is. */
struct terms {
    bool has_claims;
    bool has_hash;
    bool has_capabilities;
    bool has_mode;
    bool has_accord;
    bool has_subject;
    bool replaces; /* the list starts empty */
    struct claims claims;
    uint8_t sat_hash[SHELL_HASH_SIZE];
    uint32_t capabilities;
    uint32_t mode;
    uint64_t accord_id;
    uint64_t ttl; /* seconds; 0 if not given */
    char subject[SHELL_SUBJECT_SIZE];
    uint32_t options_on;
    uint32_t options_off;
    struct allowlist added;
    struct allowlist removed;
};

/* One instant on both clocks, in nanoseconds. */
struct moment {
    uint64_t boot;
    int64_t wall;
};

extern const struct cli_option terms_token_options[];
extern const struct cli_option terms_target_options[];
extern const struct cli_option terms_update_options[];

/* Reads whichever of those options the command has, and the files that they name. Release with
 * terms_free() in every case. */
bool terms_read(const struct cli_args *args, struct terms *terms, struct error *error) MUST_CHECK;
void terms_free(struct terms *terms);

/* Changes a shell, which is zeroed for a bind, in memory. To go beyond the claims that it has or is
 * given is STATUS_NO. The result is its new list; free that in every case. */
bool terms_apply(const struct terms *terms, struct moment now, struct shell *shell,
                 const struct allowlist *current, struct allowlist *result,
                 struct error *error) MUST_CHECK;

/* Tries the terms on a new shell, so that a bind that must fail does so before anything is made. */
bool terms_check_new(const struct terms *terms, struct error *error) MUST_CHECK;

#endif
