/* A commit: some records, the spool cursors that they move, and the line that closes it with the
 * size and the root of the whole tree. kedge-log(5) gives the lines. */
#ifndef QMRECORD_COMMIT_H
#define QMRECORD_COMMIT_H

#include "qmrecord/tlog/cut.h"

/* A writer closes a commit once it reaches either; a reader takes up to twice as much. */
#define COMMIT_FULL_BYTES (4 * 1024 * 1024)
#define COMMIT_FULL_RECORDS 16384

/* How far one file of a spool has been taken. At offset 0 it is forgotten. */
struct cursor {
    uint64_t spool; /* from the spool's path */
    uint64_t inode;
    uint64_t offset;
    uint64_t lines;
    struct hash mark; /* of the file's bytes before offset */
};

struct cursors {
    struct cursor *items; /* the one set last comes last */
    size_t count;
};

/* A zeroed struct is empty. */
struct commit {
    struct buffer records; /* each with its newline */
    size_t count;
    struct hash *leaves; /* from commit_hash() */
    struct buffer cursor_lines;
};

void commit_add(struct commit *commit, struct slice record);
bool commit_is_full(const struct commit *commit);
void commit_hash(struct commit *commit);

/* Adds the first count leaves to a tree, as frontier_add() does. */
void commit_extend(const struct commit *commit, size_t count, struct frontier *frontier,
                   struct buffer *nodes);

void commit_clear(struct commit *commit);
void commit_free(struct commit *commit);

/* Lines are written and read with their newline. */
void commit_line_format(const struct tree_head *head, struct buffer *out);
bool commit_line_cut(struct slice *text, struct tree_head *head) MUST_CHECK;
void cursor_format(const struct cursor *cursor, struct buffer *out);
bool cursor_cut(struct slice *text, struct cursor *cursor) MUST_CHECK;

/* Sets each cursor that the lines name. */
void cursors_apply(struct cursors *cursors, struct slice lines);
void cursors_free(struct cursors *cursors);

#endif
