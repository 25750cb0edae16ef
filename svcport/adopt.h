/* Giving a network a carrier, for network add and takeover. */
#ifndef SVCPORT_ADOPT_H
#define SVCPORT_ADOPT_H

#include "svcport/session.h"

/* --netns as it is stored; left alone if the option was not given. */
bool adopt_netns(const struct cli_args *args, char netns[NETNS_SIZE],
                 struct error *error) MUST_CHECK;

/* Inside a transaction: stores the network and its event. previous is the carrier that it is taken
 * from, or NULL if it is new. */
bool adopt_network(struct session *session, const struct network *network, const char *previous,
                   struct error *error) MUST_CHECK;

/* After that transaction: the kernel's part. */
bool adopt_finish(struct session *session, const struct network *network,
                  struct error *error) MUST_CHECK;

#endif
