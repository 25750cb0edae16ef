#include "qmrecord/tlog/tile.h"

#include <inttypes.h>
#include <string.h>

#define INDEXES_IN_A_FOLDER 1000

struct tile tile_last(int level, uint64_t size)
{
    uint64_t count = level == TILE_ENTRIES ? size : size >> (level * TILE_HEIGHT);

    if (count == 0)
        return (struct tile){.level = level};
    return (struct tile){level, (count - 1) / TILE_WIDTH, (count - 1) % TILE_WIDTH + 1};
}

static void add_index(struct buffer *path, uint64_t index, const char *prefix)
{
    if (index >= INDEXES_IN_A_FOLDER)
        add_index(path, index / INDEXES_IN_A_FOLDER, "x");
    buffer_add_format(path, "/%s%03" PRIu64, prefix, index % INDEXES_IN_A_FOLDER);
}

char *tile_path(const struct tile *tile)
{
    struct buffer path = {0};

    if (tile->level == TILE_ENTRIES)
        buffer_add_string(&path, "tile/entries");
    else
        buffer_add_format(&path, "tile/%d", tile->level);
    add_index(&path, tile->index, "");
    if (tile->width < TILE_WIDTH)
        buffer_add_format(&path, ".p/%zu", tile->width);
    return path.data;
}

int tile_edge_add(struct tile_edge *edge, const struct hash *leaf)
{
    struct buffer nodes = {0};
    uint64_t index = edge->frontier.size;
    int filled = 0;

    edge->hashes[0][index % TILE_WIDTH] = *leaf;
    frontier_add(&edge->frontier, leaf, index % TILE_WIDTH == TILE_WIDTH - 1 ? &nodes : NULL);
    for (size_t node = TILE_HEIGHT; node < nodes.length / HASH_SIZE; node += TILE_HEIGHT) {
        filled++;
        memcpy(&edge->hashes[filled][(index >> node) % TILE_WIDTH], nodes.data + node * HASH_SIZE,
               HASH_SIZE);
    }
    buffer_free(&nodes);
    return filled;
}

bool tile_edge_is_sound(const struct tile_edge *edge)
{
    for (int level = 0; level < TILE_LEVELS; level++) {
        size_t width = tile_last(level, edge->frontier.size).width % TILE_WIDTH;
        struct frontier tile = {0};

        while (tile.size < width)
            frontier_add(&tile, &edge->hashes[level][tile.size], NULL);
        for (int bit = 0; bit < TILE_HEIGHT; bit++) {
            if ((width >> bit & 1) &&
                !hash_equal(&tile.peaks[bit], &edge->frontier.peaks[level * TILE_HEIGHT + bit]))
                return false;
        }
    }
    return true;
}

void bundle_add(struct buffer *bundle, struct slice entry)
{
    uint8_t length[] = {(uint8_t)(entry.length >> 8), (uint8_t)entry.length};

    buffer_add(bundle, length, sizeof(length));
    buffer_add(bundle, entry.data, entry.length);
}

bool bundle_cut(struct slice *bundle, struct slice *entry)
{
    const uint8_t *bytes = (const uint8_t *)bundle->data;

    if (bundle->length < sizeof(uint16_t))
        return false;
    *entry = (struct slice){bundle->data + sizeof(uint16_t), (size_t)bytes[0] << 8 | bytes[1]};
    if (entry->length > bundle->length - sizeof(uint16_t))
        return false;
    bundle->data = entry->data + entry->length;
    bundle->length -= sizeof(uint16_t) + entry->length;
    return true;
}
