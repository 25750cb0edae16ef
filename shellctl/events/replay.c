#include "shellctl/events/replay.h"

#include <stdlib.h>
#include <string.h>

#include "lib/memory.h"
#include "lib/output.h"
#include "lib/timestamp.h"
#include "shellctl/events/record.h"

struct lane_excerpt {
    struct spool_record records[SPOOL_BATCH];
    size_t count;
    size_t printed;
    struct lane_position end; /* of the replay */
};

struct excerpt {
    bool has_ends;
    struct lane_excerpt lanes[LANE_COUNT];
};

static bool fetch_lane(const struct spool *spool, enum lane lane, struct lane_position *position,
                       struct lane_excerpt *excerpt, struct error *error)
{
    if (position->index < spool_oldest(spool, lane))
        position->index = spool_oldest(spool, lane);

    uint64_t left = excerpt->end.index > position->index ? excerpt->end.index - position->index : 0;

    excerpt->count = left < SPOOL_BATCH ? left : SPOOL_BATCH;
    excerpt->printed = 0;
    return spool_read(spool, lane, position->index, excerpt->records, excerpt->count, error);
}

static bool fetch(const char *run_folder, struct cursor_place *place, struct excerpt *excerpt,
                  struct error *error)
{
    struct spool spool;
    bool succeeded = spool_open(&spool, run_folder, error);

    if (succeeded && place->identity != spool.header.identity) {
        place->identity = spool.header.identity;
        memset(place->lanes, 0, sizeof(place->lanes));
        excerpt->has_ends = false;
    }
    for (int lane = 0; succeeded && lane < LANE_COUNT; lane++) {
        if (!excerpt->has_ends)
            excerpt->lanes[lane].end = spool.header.ends[lane];
        succeeded = fetch_lane(&spool, lane, &place->lanes[lane], &excerpt->lanes[lane], error);
    }
    excerpt->has_ends = true;
    spool_close(&spool);
    return succeeded;
}

static bool print_gap(enum lane lane, struct lane_position *position, uint64_t tally, int64_t time,
                      struct error *error)
{
    if (tally <= position->tally)
        return true;

    uint64_t count = tally - position->tally;

    position->tally = tally;
    return record_print_loss(lane, count, time, error);
}

/* The lane whose record comes next, or LANE_COUNT if all are printed or one must be fetched. */
static enum lane next_lane(const struct cursor_place *place, const struct excerpt *excerpt)
{
    const struct spool_record *earliest = NULL;
    enum lane next = LANE_COUNT;

    for (int lane = 0; lane < LANE_COUNT; lane++) {
        const struct lane_excerpt *part = &excerpt->lanes[lane];

        if (part->printed == part->count) {
            if (place->lanes[lane].index < part->end.index)
                return LANE_COUNT;
        } else if (!earliest || part->records[part->printed].order < earliest->order) {
            earliest = &part->records[part->printed];
            next = lane;
        }
    }
    return next;
}

static bool print_excerpt(struct cursor_place *place, struct excerpt *excerpt, struct error *error)
{
    for (enum lane lane; (lane = next_lane(place, excerpt)) != LANE_COUNT;) {
        struct lane_excerpt *part = &excerpt->lanes[lane];
        const struct spool_record *record = &part->records[part->printed++];
        struct lane_position *position = &place->lanes[lane];

        if (!print_gap(lane, position, record->tally, record->time, error) ||
            !record_print(record, error))
            return false;
        position->index++;
        position->tally++;
    }
    return true;
}

static bool is_finished(const struct cursor_place *place, const struct excerpt *excerpt)
{
    return place->lanes[LANE_LIFECYCLE].index >= excerpt->lanes[LANE_LIFECYCLE].end.index &&
           place->lanes[LANE_DENIALS].index >= excerpt->lanes[LANE_DENIALS].end.index;
}

static bool print_last_gaps(struct cursor_place *place, const struct excerpt *excerpt,
                            struct error *error)
{
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        if (!print_gap(lane, &place->lanes[lane], excerpt->lanes[lane].end.tally,
                       clock_nanoseconds(CLOCK_REALTIME), error))
            return false;
    }
    return true;
}

bool replay(const char *run_folder, struct cursor *cursor, struct error *error)
{
    struct excerpt *excerpt = memory_new(1, sizeof(*excerpt));
    struct cursor_place *place = &cursor->place;
    bool succeeded = true;

    for (bool finished = false; succeeded && !finished;) {
        struct cursor_place before = *place;

        succeeded =
            fetch(run_folder, place, excerpt, error) && print_excerpt(place, excerpt, error);
        finished = is_finished(place, excerpt);
        succeeded = succeeded && (!finished || print_last_gaps(place, excerpt, error)) &&
                    output_flush(error) &&
                    (memcmp(&before, place, sizeof(before)) == 0 || cursor_save(cursor, error));
    }
    free(excerpt);
    return succeeded;
}
