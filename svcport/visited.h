/* The namespaces in which this node has made a table since it booted. The store cannot tell which
 * they were once a network has been deleted, or taken over, from another node. */
#ifndef SVCPORT_VISITED_H
#define SVCPORT_VISITED_H

#include "svcport/session.h"

/* An array of names; release it with cJSON_Delete(). All three need the session's lock. */
bool visited_load(const struct session *session, cJSON **names, struct error *error) MUST_CHECK;

bool visited_add(const struct session *session, const char *name, struct error *error) MUST_CHECK;
bool visited_remove(const struct session *session, const char *name,
                    struct error *error) MUST_CHECK;

#endif
