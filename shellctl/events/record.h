/* Events as lines of JSON on stdout. */
#ifndef SHELLCTL_RECORD_H
#define SHELLCTL_RECORD_H

#include "shellctl/events/spool_file.h"

bool record_print(const struct spool_record *record, struct error *error) MUST_CHECK;

/* The time is in Unix nanoseconds. */
bool record_print_loss(enum lane lane, uint64_t count, int64_t time,
                       struct error *error) MUST_CHECK;

#endif
