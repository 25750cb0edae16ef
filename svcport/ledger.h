/* The records in the store, as kedge-lease(5) describes them, and the events that go with every
 * change to them. All but ledger_transact() and ledger_load() are for use inside a transaction. */
#ifndef SVCPORT_LEDGER_H
#define SVCPORT_LEDGER_H

#include "svcport/lease.h"
#include "svcport/store/store.h"

enum event {
    EVENT_ALLOCATE,
    EVENT_RENEW,
    EVENT_RELEASE,
    EVENT_REAP,
    EVENT_REPAIR,
    EVENT_TAKEOVER,
    EVENT_NETWORK_ADD,
    EVENT_NETWORK_DEL,
    EVENT_KINDS,
};

#define EVENT_PREFIX "event/"

struct ledger {
    struct store *store;
    const char *node;

    /* As of the latest transaction. */
    char store_id[NAME_SIZE]; /* empty until the first event */
    uint64_t sequence;        /* of the last event */
    uint64_t counts[EVENT_KINDS];
    struct buffer events; /* the lines that it recorded */
};

/* store_transact(), with the fields above kept up. */
bool ledger_transact(struct ledger *ledger, enum store_mode mode, store_work *work, void *context,
                     struct error *error) MUST_CHECK;

/* One transaction that replaces the networks and, unless that is NULL, the leases. */
bool ledger_load(struct ledger *ledger, struct networks *networks, struct leases *leases,
                 struct error *error) MUST_CHECK;

const char *event_name(enum event event);
struct store_key event_key(uint64_t sequence);

/* Opens an object with the members that every record has. */
void event_begin(struct json_writer *writer, const struct ledger *ledger, enum event event);

/* Closes such an object, numbers it and stores it. */
bool ledger_record(struct ledger *ledger, enum event event, struct json_writer *writer,
                   struct error *error) MUST_CHECK;

typedef bool record_reader(const cJSON *object, void *context, struct error *error);

/* Parses a stored object for the reader. Whatever fails there is damage to the store. */
bool record_read(const char *key, const char *value, record_reader *read, void *context,
                 struct error *error) MUST_CHECK;

/* A member that json_put_id() wrote. */
bool record_get_counter(const cJSON *object, const char *key, uint64_t *counter,
                        struct error *error) MUST_CHECK;

struct store_key record_key(const char *prefix, const char *name);

/* The reader is not called if there is no such record. */
bool ledger_get(struct ledger *ledger, struct store_key key, record_reader *read, void *context,
                struct error *error) MUST_CHECK;
bool ledger_get_many(struct ledger *ledger, const struct store_key *keys, size_t count,
                     record_reader *read, void *context, struct error *error) MUST_CHECK;
bool ledger_scan(struct ledger *ledger, const struct store_range *range, record_reader *read,
                 void *context, struct error *error) MUST_CHECK;

/* Closes the object that is open, and stores it. */
bool ledger_put(struct ledger *ledger, struct store_key key, struct json_writer *writer,
                struct error *error) MUST_CHECK;

/* These replace what their result held. */
bool ledger_networks(struct ledger *ledger, struct networks *networks,
                     struct error *error) MUST_CHECK;
bool ledger_leases(struct ledger *ledger, struct leases *leases, struct error *error) MUST_CHECK;
bool ledger_expired_leases(struct ledger *ledger, struct leases *leases,
                           struct error *error) MUST_CHECK;

/* Those of some leases that still exist, as they are now. */
bool ledger_refresh(struct ledger *ledger, const struct lease *known, size_t count,
                    struct leases *leases, struct error *error) MUST_CHECK;

/* Exactly one lease, or STATUS_NO. */
bool ledger_require(struct ledger *ledger, const char *id, struct leases *leases,
                    struct error *error) MUST_CHECK;

bool ledger_put_network(struct ledger *ledger, const struct network *network,
                        struct error *error) MUST_CHECK;
void ledger_delete_network(struct ledger *ledger, const char *name);

/* A port is claimed by its address and not by its network, so that networks which share an address
 * cannot collide. The number 0 gives the prefix of all claims on the address and protocol. */
struct store_key claim_key(const struct port *port);

/* Both see to the lease's claim too. */
bool ledger_put_lease(struct ledger *ledger, const struct lease *lease,
                      struct error *error) MUST_CHECK;
void ledger_delete_lease(struct ledger *ledger, const struct lease *lease);

#endif
