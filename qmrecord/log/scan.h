/* Reads a log commit by commit, and rehashes each against its commit line. */
#ifndef QMRECORD_SCAN_H
#define QMRECORD_SCAN_H

#include "qmrecord/log/lines.h"

enum scan_outcome {
    SCAN_COMMIT,
    SCAN_END,
    SCAN_UNCLOSED, /* the file ends before a commit line */
    SCAN_WRONG,    /* the commit line does not fit, or is too long in coming */
};

struct scan {
    struct lines lines;
    enum scan_outcome outcome;
    off_t start; /* of the commit just read */
    struct commit commit;
    struct frontier before;
    struct frontier after;
    struct buffer nodes; /* of the commit, for the tree file */
    bool has_line;
    struct tree_head line;
};

/* For a struct that is zeroed or has been used: from the end of a commit that left this tree. */
void scan_seek(struct scan *scan, const struct log *log, off_t offset, off_t end,
               const struct frontier *frontier);

/* To a commit that begins at or shortly before a record, found by bisection; the scan ends where
 * the log's state does. If the tree file is wrong there, the scan begins at the first record. */
bool scan_seek_record(struct scan *scan, const struct log *log, uint64_t index,
                      struct error *error) MUST_CHECK;

/* Sets scan->outcome. It fails only if the file cannot be read. */
bool scan_next(struct scan *scan, struct error *error) MUST_CHECK;

/* The same within the log's state, where all but SCAN_COMMIT and SCAN_END is damage, and fails. */
bool scan_next_whole(struct scan *scan, struct error *error) MUST_CHECK;

void scan_free(struct scan *scan);

#endif
