/* Which records a query wants. A zeroed struct wants them all. */
#ifndef QMRECORD_FILTER_H
#define QMRECORD_FILTER_H

#include <time.h>

#include "qmrecord/record/members.h"

struct condition {
    struct buffer key;     /* each of the three in canonical form */
    struct buffer string;  /* the value as a string */
    struct buffer literal; /* the value as JSON, if it is that */
    bool is_hash;
    struct hash hash;
};

struct bound {
    bool is_set;
    struct timespec time;
};

struct filter {
    struct condition *conditions;
    size_t count;
    struct bound since; /* inclusive */
    struct bound until; /* exclusive */
};

bool filter_add(struct filter *filter, struct slice key, const char *value,
                struct error *error) MUST_CHECK;

/* A time in RFC 3339, a date, or a duration before now. */
bool bound_parse(const char *text, int64_t now, struct bound *bound,
                 struct error *error) MUST_CHECK;

bool filter_is_empty(const struct filter *filter);
bool filter_matches(const struct filter *filter, struct slice record);
void filter_free(struct filter *filter);

#endif
