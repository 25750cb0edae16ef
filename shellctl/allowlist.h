/* Targets in the order in which they were given. A zeroed struct is an empty list. */
#ifndef SHELLCTL_ALLOWLIST_H
#define SHELLCTL_ALLOWLIST_H

#include "lib/shell_reader.h"
#include "shellctl/target.h"

struct allowlist {
    struct shell_target *targets;
    size_t count;
};

/* Resolves a host name, and adds a target for each of its addresses. */
bool allowlist_add_text(struct allowlist *list, const char *text, struct error *error) MUST_CHECK;

/* A target a line, and comments from # on. An error names the file, the line and the column. */
bool allowlist_add_file(struct allowlist *list, const char *path, struct error *error) MUST_CHECK;

/* The list of a shell that was read, as shell_read_targets() gives it. */
bool allowlist_read(const struct shell_reader *reader, struct shell *shell, struct allowlist *list,
                    struct error *error) MUST_CHECK;

/* Fills result with the targets of kept that are not in removed, and then those of added, each
 * once. To remove what is not there is STATUS_NO. Free the result in every case. */
bool allowlist_combine(const struct allowlist *kept, const struct allowlist *removed,
                       const struct allowlist *added, struct allowlist *result,
                       struct error *error) MUST_CHECK;

/* The first target that covers the destination, or NULL. */
const struct shell_target *allowlist_find(const struct allowlist *list,
                                          const struct shell_destination *destination);

/* The list as the kernel searches it, in allowlist_page_count() pages; free() them. */
struct shell_page *allowlist_to_pages(const struct allowlist *list);
size_t allowlist_page_count(size_t target_count);

/* Copies the first plain IPv4 targets into shell_map's value. */
void allowlist_to_entry(const struct allowlist *list, struct shell_entry *entry);

void allowlist_free(struct allowlist *list);

#endif
