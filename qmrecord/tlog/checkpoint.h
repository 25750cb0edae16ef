/* Signed tree heads (c2sp.org/tlog-checkpoint), and the proofs that carry one. */
#ifndef QMRECORD_CHECKPOINT_H
#define QMRECORD_CHECKPOINT_H

#include "qmrecord/tlog/note.h"

#define CHECKPOINT_MOST_BYTES (1024 * 1024)

enum proof_kind {
    PROOF_INCLUSION,   /* c2sp.org/tlog-proof */
    PROOF_CONSISTENCY, /* the body of add-checkpoint in c2sp.org/tlog-witness */
};

struct proof {
    enum proof_kind kind;
    uint64_t position; /* the record's index, or the size of the old tree */
    struct merkle_path path;
    struct slice checkpoint;
};

/* Whose checkpoints are believed. */
struct trust {
    struct verifier verifier;
    const char *origin; /* NULL for the name of the key */
};

/* What a tree was at some size, on someone's word. */
struct claim {
    struct tree_head head;
    const char *source; /* for messages: "its last checkpoint" */
};

/* Both say how the log of that name fails the claim, with STATUS_NO, and return false. */
bool claim_refuse_fork(const struct claim *claim, const char *log, struct error *error);
bool claim_refuse_rollback(const struct claim *claim, const char *log, uint64_t size,
                           struct error *error);

const char *trust_origin(const struct trust *trust);

/* Replaces what the buffer holds. The origin is the name of the key. */
void checkpoint_sign(const struct signer *signer, const struct tree_head *head, struct buffer *out);

/* What is malformed is STATUS_INPUT; another key or origin is STATUS_NO. */
bool checkpoint_open(struct slice note, const struct trust *trust, struct tree_head *head,
                     struct error *error) MUST_CHECK;

void proof_format(const struct proof *proof, struct buffer *out);

/* It checks the form alone. The proof's checkpoint points into the text. */
bool proof_parse(struct slice text, struct proof *proof, struct error *error) MUST_CHECK;

#endif
