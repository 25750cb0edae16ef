/* Proofs, checkpoints, keys and bundles. */
#include <assert.h>

#include "qmrecord/tlog/checkpoint.h"
#include "qmrecord/tlog/tile.h"

/* Signed here, so that the parser behind the signature check is reached. */
static void open_as_checkpoint(struct slice text, const struct proof *proof)
{
    static struct signer signer;
    struct buffer note = {0};
    struct tree_head head;
    struct error error;

    if (!*signer.verifier.name && !signer_make("log", signer.seed, &signer, &error))
        assert(false);

    struct trust trust = {.verifier = signer.verifier};

    assert(!checkpoint_open(text, &trust, &head, &error));
    buffer_add(&note, text.data, text.length);
    note_sign(&signer, &note);
    if (checkpoint_open(slice_of_buffer(&note), &trust, &head, &error) && proof->path.count > 0) {
        struct tree_head old = {proof->position, head.root};

        assert(!merkle_includes(&head, proof->position, &head.root, &proof->path));
        assert(!merkle_extends(&head, &old, &proof->path));
    }
    buffer_free(&note);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct slice text = {(const char *)data, size};
    struct proof proof = {0};
    struct signer signer;
    struct slice entry;
    struct error error;

    open_as_checkpoint(proof_parse(text, &proof, &error) ? proof.checkpoint : text, &proof);
    assert(verifier_parse(text, &signer.verifier, &error) || error.status == STATUS_INPUT);
    assert(signer_parse(text, &signer, &error) || error.status == STATUS_INPUT);
    while (bundle_cut(&text, &entry))
        assert(entry.data + entry.length <= (const char *)data + size);
    return 0;
}
