/* The overlay's peers: which are wanted, how they fare, and what must change. */
#ifndef CNI_KEDGE_PEERS_H
#define CNI_KEDGE_PEERS_H

#include "cni-kedge/mesh/work.h"

/* The tunnel as it is. */
struct peers {
    const struct mesh_overlay *overlay;
    struct link link;
    struct wireguard live;
    bool *wanted; /* for each peer of the overlay; false only for one on demand that none needs */
};

/* Release with peers_free() in every case. */
bool peers_read(struct peers *peers, struct netlink *netlink, const struct mesh_overlay *overlay,
                const char *bpffs, struct error *error) MUST_CHECK;
void peers_free(struct peers *peers);

enum peer_state {
    PEER_DOWN,
    PEER_UP,
    PEER_IDLE,
};

enum peer_state peers_state(const struct peers *peers, size_t index);

enum peers_scope {
    PEERS_ALL,
    PEERS_COMING_AND_GOING, /* only whether each on-demand peer is there */
};

/* Adds to change what differs. It resolves names, and alters nothing. */
bool peers_compare(const struct peers *peers, enum peers_scope scope, struct wireguard *change,
                   struct error *error) MUST_CHECK;

/* Prints the change, and makes it. */
bool peers_change(struct work *work, const struct peers *peers, const struct wireguard *change,
                  struct error *error) MUST_CHECK;

/* Brings the on-demand peers of the applied mesh, if there is one, in line with the shells. */
bool peers_sync(const char *run_dir, const char *bpffs, struct error *error) MUST_CHECK;

#endif
