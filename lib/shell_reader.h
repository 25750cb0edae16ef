/* A read-only view of the pinned maps. It needs no library, takes no lock, and never sees half of a
 * change. Every failure is STATUS_SYSTEM, but for a cgroup that goes away (lib/cgroup.h). */
#ifndef KEDGE_SHELL_READER_H
#define KEDGE_SHELL_READER_H

#include "lib/address.h"
#include "lib/cgroup.h"
#include "lib/shell_schema.h"

/* The descriptors are -1 where nothing is loaded; every cgroup then reads as SHELL_UNBOUND. A BPF
 * program may be given them. */
struct shell_reader {
    bool loaded;
    int entries; /* shell_map */
    int details;
    int targets;
    int subjects;
    int status;
    int64_t clock_offset; /* of this time namespace */
};

/* Only cgroup_id and state mean anything in a shell that is unbound or destroyed: the masks are 0
 * and the subject is empty. */
struct shell {
    uint64_t cgroup_id;
    enum shell_state state;
    struct shell_entry entry;
    struct shell_details details;
    char subject[SHELL_SUBJECT_SIZE];
};

/* A bpffs that is missing or has no shell_map is no failure. A pin of another shape and a newer
 * format are. Close the reader in every case. */
bool shell_reader_open(struct shell_reader *reader, const char *bpffs,
                       struct error *error) MUST_CHECK;
void shell_reader_close(struct shell_reader *reader);

/* The clock of a deadline, as the kernel reads it. */
uint64_t shell_reader_now(const struct shell_reader *reader);

/* The shell of exactly this cgroup. */
bool shell_read(const struct shell_reader *reader, uint64_t cgroup_id, struct shell *shell,
                struct error *error) MUST_CHECK;

/* Every shell that covers the cgroup, the nearest first; free() them. Destroyed shells are among
 * them, because they still refuse everything. */
bool shell_read_covering(const struct shell_reader *reader, const struct cgroup *cgroup,
                         struct shell **shells, size_t *count, struct error *error) MUST_CHECK;

/* The first of those, or SHELL_UNBOUND. */
bool shell_read_nearest(const struct shell_reader *reader, const struct cgroup *cgroup,
                        struct shell *shell, struct error *error) MUST_CHECK;

/* The cgroup ids of all shells, destroyed ones too, in rising order; free() them. */
bool shell_read_ids(const struct shell_reader *reader, uint64_t **ids, size_t *count,
                    struct error *error) MUST_CHECK;

/* All targets of a shell that was read, in the order given; free() them. There are
 * shell->details.target_count. If the shell changed meanwhile, it is read again. */
bool shell_read_targets(const struct shell_reader *reader, struct shell *shell,
                        struct shell_target **targets, struct error *error) MUST_CHECK;

/* All zero where nothing is loaded. */
bool shell_read_status(const struct shell_reader *reader, struct shell_status *status,
                       struct error *error) MUST_CHECK;

struct prefix shell_target_prefix(const struct shell_target *target);

/* "active", "frozen", "draining", "expired", "destroyed" or "unbound". */
const char *shell_state_name(enum shell_state state);

#endif
