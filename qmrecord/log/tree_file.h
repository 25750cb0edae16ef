/* The tree file: every leaf hash, each followed by the inner nodes that it completes. It may be
 * short or wrong after a crash, so the caller checks what it reads against a root. */
#ifndef QMRECORD_TREE_FILE_H
#define QMRECORD_TREE_FILE_H

#include "qmrecord/log/log.h"

/* The root of the complete subtree of that height and index. What is missing reads as zeros. */
struct hash tree_node(const struct log *log, int level, uint64_t index);

/* The span begins at a multiple of the largest power of two that fits in it. */
void tree_frontier(const struct log *log, struct span span, struct frontier *frontier);

void tree_inclusion_path(const struct log *log, uint64_t index, uint64_t size,
                         struct merkle_path *path);
void tree_consistency_path(const struct log *log, uint64_t old_size, uint64_t size,
                           struct merkle_path *path);

/* Stores what frontier_add() gave for the leaves from first on. */
bool tree_write(const struct log *log, uint64_t first, const struct buffer *nodes,
                struct error *error) MUST_CHECK;

#endif
