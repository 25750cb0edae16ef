/* A tree as tiles and entry bundles: c2sp.org/tlog-tiles. */
#ifndef QMRECORD_TILE_H
#define QMRECORD_TILE_H

#include "qmrecord/tlog/cut.h"

#define TILE_HEIGHT 8
#define TILE_WIDTH 256
#define TILE_LEVELS (MERKLE_LEVELS / TILE_HEIGHT)
#define TILE_ENTRIES (-1) /* in place of a level, for a bundle */
#define BUNDLE_MOST_BYTES (TILE_WIDTH * (sizeof(uint16_t) + UINT16_MAX))

struct tile {
    int level;
    uint64_t index;
    size_t width;
};

/* The right edge of a tree that grows: the last tile of each level. Zeroed, it is the empty tree.
 */
struct tile_edge {
    struct frontier frontier;
    struct hash hashes[TILE_LEVELS][TILE_WIDTH];
};

/* The last tile of that level in a tree of that size. Its width is 0 if there is none. */
struct tile tile_last(int level, uint64_t size);

/* "tile/0/x001/234.p/5"; free() it. */
char *tile_path(const struct tile *tile) __attribute__((returns_nonnull));

/* Adds a leaf, and returns the number of levels, from 0 up, whose last tile it filled. */
int tile_edge_add(struct tile_edge *edge, const struct hash *leaf);

/* Whether the hashes of the edge's partial tiles lead to the peaks of its frontier. */
bool tile_edge_is_sound(const struct tile_edge *edge);

/* The entry has at most UINT16_MAX bytes. */
void bundle_add(struct buffer *bundle, struct slice entry);
bool bundle_cut(struct slice *bundle, struct slice *entry) MUST_CHECK;

#endif
