/* What a JSON object must be, and what becomes of it, to be a record of the log. */
#ifndef QMRECORD_RECORD_H
#define QMRECORD_RECORD_H

#include "qmrecord/record/members.h"

#define RECORD_MOST_BYTES UINT16_MAX

/* Working memory, kept from one record to the next. Zero it, then set the registry. */
struct record {
    const char *default_registry; /* NULL, or a name that value_name() takes */
    struct member *members;
    size_t count;
    size_t capacity;
    struct slice registry; /* with its quotes; empty if there is none */
    struct buffer added_registry;
    struct buffer rewritten;
    struct slice text; /* the bytes to store */
};

/* Sets record->text from a canonical value, which must outlive it: adds the default registry if
 * there is none, and drops the empty hfl_ members of a session. A refusal is STATUS_INPUT. */
bool record_prepare(struct record *record, struct slice canonical, struct error *error) MUST_CHECK;

/* Holds a prepared record to the limit of size and to the members that its registry needs. */
bool record_check(const struct record *record, struct error *error) MUST_CHECK;

void record_free(struct record *record);

#endif
