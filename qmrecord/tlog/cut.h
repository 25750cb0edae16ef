/* Takes a text of lines and fields apart from the front. Each function that returns true has moved
 * past what it read; after a false, the position is of no further use unless it says otherwise. */
#ifndef QMRECORD_CUT_H
#define QMRECORD_CUT_H

#include <stddef.h>
#include <stdint.h>

#include "qmrecord/tlog/merkle.h"

struct slice {
    const char *data;
    size_t length;
};

struct slice slice_of(const char *text);
struct slice slice_of_buffer(const struct buffer *buffer);
bool slice_is(struct slice slice, const char *text);

/* These two leave the text as it was when they fail. The field is what comes before the mark. */
bool cut_word(struct slice *text, const char *word);
bool cut_field(struct slice *text, char mark, struct slice *field);

/* Each reads a field and the mark that ends it. A number is decimal, with no leading zero. */
bool cut_number(struct slice *text, char mark, uint64_t *number) MUST_CHECK;
bool cut_hex(struct slice *text, char mark, void *data, size_t size) MUST_CHECK;
bool cut_base64_line(struct slice *text, struct hash *hash) MUST_CHECK;

#endif
