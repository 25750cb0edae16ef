#include "shellctl/events/spool.h"

#include <sched.h>
#include <stdlib.h>

#include "lib/memory.h"
#include "lib/timestamp.h"
#include "shellctl/events/ring.h"

struct batch {
    struct spool_record records[LANE_COUNT][SPOOL_BATCH];
    size_t counts[LANE_COUNT];
};

/* boot_time is when the kernel's clock read zero, in Unix nanoseconds. */
static void take_batch(struct spool_header *header, const struct ring *ring, uint64_t end,
                       int64_t boot_time, struct batch *batch)
{
    struct shell_event event;

    batch->counts[LANE_LIFECYCLE] = 0;
    batch->counts[LANE_DENIALS] = 0;
    for (int taken = 0; taken < SPOOL_BATCH && header->ring_position < end; taken++) {
        /* A program that has reserved a record is about to finish it. */
        if (!ring_read(ring, &header->ring_position, &event)) {
            sched_yield();
            return;
        }

        enum lane lane = event.action == SHELL_DENY ? LANE_DENIALS : LANE_LIFECYCLE;

        batch->records[lane][batch->counts[lane]++] = (struct spool_record){
            .order = header->ends[LANE_LIFECYCLE].index + header->ends[LANE_DENIALS].index,
            .tally = header->ends[lane].tally++,
            .time = boot_time + (int64_t)event.time,
            .event = event,
        };
        header->ends[lane].index++;
    }
}

static bool write_batch(const struct spool *spool, const struct batch *batch, struct error *error)
{
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        if (!spool_write(spool, lane, spool->header.ends[lane].index - batch->counts[lane],
                         batch->records[lane], batch->counts[lane], error))
            return false;
    }
    return spool_commit(spool, error);
}

static bool move_events(struct spool *spool, const struct shell_reader *reader,
                        const struct ring *ring, struct error *error)
{
    int64_t boot_time = clock_nanoseconds(CLOCK_REALTIME) - (int64_t)shell_reader_now(reader);
    struct spool_header *header = &spool->header;
    struct batch *batch = memory_new(1, sizeof(*batch));
    uint64_t end = ring_end(ring);
    bool succeeded = true;

    /* The header is ahead of the ring only after a kill between a commit and its release. */
    if (header->ring_position < ring_start(ring) || header->ring_position > end)
        header->ring_position = ring_start(ring);
    ring_release(ring, header->ring_position);
    while (succeeded && header->ring_position < end) {
        take_batch(header, ring, end, boot_time, batch);
        succeeded = write_batch(spool, batch, error);
        if (succeeded)
            ring_release(ring, header->ring_position);
    }
    free(batch);
    return succeeded;
}

static bool count_losses(struct spool *spool, const struct shell_reader *reader,
                         struct error *error)
{
    struct spool_header *header = &spool->header;
    struct shell_status status;
    bool changed = false;

    if (!shell_read_status(reader, &status, error))
        return false;
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        uint64_t lost = lane == LANE_DENIALS ? status.lost_denials : status.lost_lifecycle;

        if (lost > header->ring_lost[lane])
            header->ends[lane].tally += lost - header->ring_lost[lane];
        changed |= lost != header->ring_lost[lane];
        header->ring_lost[lane] = lost;
    }
    return !changed || spool_commit(spool, error);
}

bool spool_fill(struct spool *spool, const struct shell_reader *reader, int ring_map,
                struct error *error)
{
    struct spool_header *header = &spool->header;
    struct ring ring;

    if (ring_map < 0)
        return true;
    if (header->ring_id != map_id(ring_map)) {
        header->ring_id = map_id(ring_map);
        header->ring_position = 0;
        header->ring_lost[LANE_LIFECYCLE] = 0;
        header->ring_lost[LANE_DENIALS] = 0;
    }

    bool succeeded = ring_open(&ring, ring_map, error) &&
                     move_events(spool, reader, &ring, error) && count_losses(spool, reader, error);

    ring_close(&ring);
    return succeeded;
}

bool spool_collect(const struct store *store, struct error *error)
{
    struct spool spool;

    if (!store->reader.loaded)
        return true;

    bool succeeded = spool_open(&spool, store->run_folder, error) &&
                     spool_fill(&spool, &store->reader, store->maps[MAP_EVENTS], error);

    spool_close(&spool);
    return succeeded;
}
