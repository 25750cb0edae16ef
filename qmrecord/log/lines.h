/* Reads a stretch of the records file line by line, in bounded memory. */
#ifndef QMRECORD_LINES_H
#define QMRECORD_LINES_H

#include "qmrecord/log/log.h"

struct lines {
    const struct log *log;
    off_t offset; /* of the next line */
    off_t end;
    struct buffer text;
    size_t used;
};

/* For a struct that is zeroed or has been used. Release text when done. */
void lines_seek(struct lines *lines, const struct log *log, off_t offset, off_t end);

/* The next line with its newline, or an empty one at the end. Only a last line that is cut short,
 * or a piece of one that is longer than any record, has no newline. */
bool lines_next(struct lines *lines, struct slice *line, struct error *error) MUST_CHECK;

#endif
