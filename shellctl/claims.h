/* What `ssattest verify` prints about a token. */
#ifndef SHELLCTL_CLAIMS_H
#define SHELLCTL_CLAIMS_H

#include <stdint.h>

#include "lib/error.h"
#include "lib/shell_schema.h"

struct claims {
    uint8_t sat_hash[SHELL_HASH_SIZE];
    uint32_t capabilities;
    uint32_t allowed_mode;
    int64_t expires_at; /* Unix seconds */
    char subject[SHELL_SUBJECT_SIZE];
};

bool claims_load(const char *path, struct claims *claims, struct error *error) MUST_CHECK;

/* Copies a subject that is printable and fits. */
bool subject_copy(const char *text, char subject[SHELL_SUBJECT_SIZE],
                  struct error *error) MUST_CHECK;

#endif
