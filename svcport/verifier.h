/* Checking tokens as the options ask: with a public key alone, or against the store too. */
#ifndef SVCPORT_VERIFIER_H
#define SVCPORT_VERIFIER_H

#include "svcport/store/store.h"
#include "svcport/token.h"

/* --key. */
extern const struct cli_option verifier_options[];

/* It holds nothing open, so it needs no closing and may cross a fork(). */
struct verifier {
    struct key key;
    bool asks_store;
    struct store_location location;
};

/* The store is asked unless there is --key and no --store. */
bool verifier_init(struct verifier *verifier, const struct cli_args *args, struct http_tls tls,
                   struct error *error) MUST_CHECK;

/* If the store is asked, refuses a verified token whose lease has ended, with STATUS_NO, and brings
 * its expiry forward to that of a lease that was shortened. */
bool verifier_check_lease(const struct verifier *verifier, struct token *token,
                          struct error *error) MUST_CHECK;

#endif
