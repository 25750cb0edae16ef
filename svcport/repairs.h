/* Telling what was mended. */
#ifndef SVCPORT_REPAIRS_H
#define SVCPORT_REPAIRS_H

#include "svcport/mend.h"

/* An event for each. In a dry run they go only to the session's output. */
bool repairs_record(struct session *session, const struct site *site, const struct drift *repairs,
                    const struct mend_order *order, struct error *error) MUST_CHECK;

#endif
