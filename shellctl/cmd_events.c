#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "lib/file.h"
#include "lib/memory.h"
#include "shellctl/commands.h"
#include "shellctl/events/replay.h"
#include "shellctl/events/spool.h"

/* How long it takes to notice maps that were loaded, or loaded anew. */
#define RECHECK_MILLISECONDS 500

struct stream {
    struct store store;
    struct cursor cursor;
    int ring;
    int changes; /* tells that another reader emptied the ring into the spool; or -1 */
};

static bool collect(struct stream *stream, struct error *error)
{
    struct store *store = &stream->store;
    struct spool spool;

    if (!store_open(store, STORE_READ, error) ||
        (store->reader.loaded &&
         !pin_open(store->bpffs, &store_shapes[MAP_EVENTS], 0, &stream->ring, error)))
        return false;

    bool succeeded = spool_open(&spool, store->run_folder, error) &&
                     spool_fill(&spool, &store->reader, stream->ring, error);

    /* Without the watch, the next look comes with the timeout. */
    if (succeeded && stream->changes >= 0)
        inotify_add_watch(stream->changes, spool.path, IN_MODIFY);
    spool_close(&spool);
    return succeeded;
}

/* Standard output is watched so that a follower ends with its pipe, and not at the next event. */
static bool await_more(const struct stream *stream, struct error *error)
{
    struct pollfd sources[] = {
        {STDOUT_FILENO, 0, 0}, {stream->ring, POLLIN, 0}, {stream->changes, POLLIN, 0}};
    char discarded[BUFSIZ];

    if (poll(sources, COUNT_OF(sources), RECHECK_MILLISECONDS) < 0 && errno != EINTR)
        return FAIL_ERRNO(error, "cannot wait for events");
    while (read(stream->changes, discarded, sizeof(discarded)) > 0)
        continue;
    return sources[0].revents == 0 || FAIL_QUIET(error, STATUS_SYSTEM);
}

static bool run(const struct cli_args *args, struct error *error)
{
    bool follows = cli_has(args, "follow");
    struct stream stream = {
        .store = command_store(args),
        .changes = follows ? inotify_init1(IN_NONBLOCK | IN_CLOEXEC) : -1,
    };
    bool succeeded =
        cursor_open(&stream.cursor, stream.store.run_folder, cli_value(args, "cursor"), error);

    for (bool again = succeeded; again; again = succeeded && follows) {
        stream.ring = -1;
        succeeded = collect(&stream, error) &&
                    replay(stream.store.run_folder, &stream.cursor, error) &&
                    (!follows || await_more(&stream, error));
        file_close(stream.ring);
        store_close(&stream.store);
    }
    file_close(stream.changes);
    cursor_close(&stream.cursor);
    return succeeded;
}

static const struct cli_option options[] = {
    {"follow", NULL, "keep printing events as they come", 0},
    {"cursor", "NAME", "go on where the last reader of that name stopped", 0},
    {0},
};

const struct cli_command command_events = {
    .name = "events",
    .operands = "",
    .summary = "print changes to shells and denials, as JSON lines",
    .examples = "shellctl events --follow\n"
                "shellctl events --cursor log | qmrecord append\n",
    .options = {options},
    .run = run,
};
