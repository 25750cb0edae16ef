/* Destinations that a shell has let through lately, so that most packets need no map and no clock.
 *
 * That a destination is listed holds for as long as the revision does. That the shell is active is
 * trusted only within the same tick of the kernel's timer. shellctl wipes the memos after each
 * change, so only an expiry, or a change whose command was killed, can be up to a tick late. */
#ifndef KEDGE_SHELL_MEMO_H
#define KEDGE_SHELL_MEMO_H

#include "bpf/shell_maps.h"

#define GOLDEN_RATIO 0x9e3779b1U

static __always_inline struct shell_memo *memo_for(struct shell_anchor *anchor,
                                                   const struct shell_destination *destination)
{
    __u32 mixed = destination->address[0] ^ destination->address[3] ^ destination->port;

    return &anchor->memos[mixed * GOLDEN_RATIO >> (32 - SHELL_MEMO_BITS)];
}

/* Whether the memo is about the destination, and one of its two members has that value. */
static __always_inline bool memo_says(const struct shell_memo *memo,
                                      const struct shell_destination *destination,
                                      const __u64 *member, __u64 value)
{
    __u32 sequence = READ_ONCE(memo->sequence);

    barrier();

    bool matches = *member == value && same_destination(&memo->destination, destination);

    barrier();
    return matches && sequence % 2 == 0 && READ_ONCE(memo->sequence) == sequence;
}

/* Of two writers at once, one gives up. */
static __always_inline void memo_write(struct shell_memo *memo,
                                       const struct shell_destination *destination, __u64 revision,
                                       __u64 tick)
{
    __u32 sequence = READ_ONCE(memo->sequence) & ~1U;

    if (__sync_val_compare_and_swap(&memo->sequence, sequence, sequence + 1) != sequence)
        return;
    memo->destination = *destination;
    memo->revision = revision;
    memo->tick = tick;
    (void)__sync_lock_test_and_set(&memo->sequence, sequence + 2);
}

#endif
