/* How far a reader has come in the spool. */
#ifndef SHELLCTL_CURSOR_H
#define SHELLCTL_CURSOR_H

#include "shellctl/events/spool_file.h"

#define CURSOR_VERSION 1

struct cursor_place {
    char magic[8];
    uint64_t version;
    uint64_t identity; /* of the spool */
    struct lane_position lanes[LANE_COUNT];
};

struct cursor {
    char *path; /* NULL for one with no name, which is not kept */
    int lock;
    struct cursor_place place;
};

/* The name may be NULL. A named cursor has one reader at a time, and the next waits. Close the
 * cursor in every case. */
bool cursor_open(struct cursor *cursor, const char *run_folder, const char *name,
                 struct error *error) MUST_CHECK;
bool cursor_save(const struct cursor *cursor, struct error *error) MUST_CHECK;
void cursor_close(struct cursor *cursor);

#endif
