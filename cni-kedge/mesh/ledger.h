/* The mesh that was last applied, and what was made for it. A thing is entered before it is made
 * and struck out after it is removed, so a kill leaves nothing that the ledger lacks. */
#ifndef CNI_KEDGE_LEDGER_H
#define CNI_KEDGE_LEDGER_H

#include "cni-kedge/mesh/mesh.h"

enum ledger_kind {
    LEDGER_PEER,    /* the value is its public key, in base64 */
    LEDGER_ADDRESS, /* the value is the address */
    LEDGER_PORT,    /* the value is the bridge that the link was put in */
    LEDGER_LINK,    /* the value is its kind */
    LEDGER_KINDS,
};

#define LEDGER_VALUE_SIZE 64

struct ledger_entry {
    enum ledger_kind kind;
    char link[IF_NAMESIZE];
    char value[LEDGER_VALUE_SIZE];
};

struct ledger {
    char *path;
    struct mesh mesh; /* its tree is NULL if none is applied */
    struct ledger_entry *entries;
    size_t count;
};

struct ledger_entry ledger_entry(enum ledger_kind kind, const char *link, const char *value);
struct ledger_entry ledger_peer_entry(const char *link, const uint8_t *public_key);

/* A ledger that is not there is empty. Release with ledger_free() in every case. */
bool ledger_load(struct ledger *ledger, const char *folder, struct error *error) MUST_CHECK;
bool ledger_save(const struct ledger *ledger, struct error *error) MUST_CHECK;
void ledger_free(struct ledger *ledger);

bool ledger_has(const struct ledger *ledger, const struct ledger_entry *entry);
void ledger_enter(struct ledger *ledger, const struct ledger_entry *entry);
void ledger_strike(struct ledger *ledger, const struct ledger_entry *entry);

#endif
