#include "lib/output.h"

#include <errno.h>
#include <stdio.h>

#include "lib/buffer.h"
#include "lib/text.h"

#define WRITE_FAILED "cannot write to standard output"

static const char *tool_name = "kedge";

bool output_write(const void *data, size_t length, struct error *error)
{
    if (length > 0 && fwrite(data, 1, length, stdout) != length)
        return FAIL_ERRNO(error, WRITE_FAILED);
    return true;
}

bool output_flush(struct error *error)
{
    if (fflush(stdout) != 0)
        return FAIL_ERRNO(error, WRITE_FAILED);
    if (ferror(stdout))
        return FAIL(error, STATUS_SYSTEM, WRITE_FAILED);
    return true;
}

bool output_reader_left(const struct error *error)
{
    return error->cause == EPIPE && text_starts_with(error->text, WRITE_FAILED);
}

void output_set_tool(const char *name)
{
    tool_name = name;
}

void output_note(const char *format, ...)
{
    struct buffer text = {0};
    struct buffer line = {0};
    va_list arguments;

    va_start(arguments, format);
    buffer_add_vformat(&text, format, arguments);
    va_end(arguments);

    buffer_add_format(&line, "%s: ", tool_name);
    text_add_escaped(&line, text.data, text.length);
    buffer_add_byte(&line, '\n');
    fwrite(line.data, 1, line.length, stderr);
    buffer_free(&line);
    buffer_free(&text);
}
