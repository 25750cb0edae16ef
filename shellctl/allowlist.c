#include "shellctl/allowlist.h"

#include <arpa/inet.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "lib/file.h"
#include "lib/memory.h"
#include "lib/resolve.h"
#include "lib/text.h"

#define IPV4_BITS 32

static void add(struct allowlist *list, const struct shell_target *target)
{
    list->targets = memory_grow(list->targets, list->count, sizeof(*target));
    list->targets[list->count++] = *target;
}

bool allowlist_add_text(struct allowlist *list, const char *text, struct error *error)
{
    struct target_text parsed;
    struct address *addresses;
    size_t count;

    if (!target_parse(text, &parsed, error))
        return false;
    if (!parsed.is_name) {
        add(list, &parsed.target);
        return true;
    }
    if (!resolve_host(parsed.host, &addresses, &count, error))
        return FAIL_PREFIX(error, "bad target '%s'", text);
    for (size_t index = 0; index < count; index++) {
        struct prefix host = {addresses[index], 8 * address_size(&addresses[index])};

        target_set_prefix(&parsed.target, &host);
        add(list, &parsed.target);
    }
    free(addresses);
    return true;
}

bool allowlist_add_file(struct allowlist *list, const char *path, struct error *error)
{
    struct buffer content = {0};
    bool succeeded = file_read_text(path, LIMIT_CONFIGURATION, &content, error);
    char *rest = content.data;
    char *line;

    for (size_t number = 1; succeeded && (line = text_next_line(&rest)); number++) {
        line[strcspn(line, "#")] = '\0';

        const char *text = text_trim(line);

        succeeded = !*text || allowlist_add_text(list, text, error) ||
                    FAIL_PREFIX(error, "%s:%zu:%td", file_label(path), number, text - line + 1);
    }
    buffer_free(&content);
    return succeeded;
}

bool allowlist_read(const struct shell_reader *reader, struct shell *shell, struct allowlist *list,
                    struct error *error)
{
    bool succeeded = shell_read_targets(reader, shell, &list->targets, error);

    list->count = succeeded ? shell->details.target_count : 0;
    return succeeded;
}

static int compare(const void *left, const void *right)
{
    return target_compare(left, right);
}

static void keep_target(void *target)
{
    (void)target;
}

/* Sets of targets are trees of search.h that point into the lists. */
static bool add_unseen(const struct allowlist *from, void **seen, struct allowlist *result,
                       struct error *error)
{
    for (size_t index = 0; index < from->count; index++) {
        if (tfind(&from->targets[index], seen, compare))
            continue;
        if (!tsearch(&from->targets[index], seen, compare))
            return FAIL_ERRNO(error, "cannot sort the targets");
        add(result, &from->targets[index]);
    }
    return true;
}

static bool check_listed(const struct allowlist *kept, const struct shell_target *target,
                         struct error *error)
{
    char text[TARGET_TEXT_SIZE];
    size_t count = kept->count;

    if (count > 0 && lfind(target, kept->targets, &count, sizeof(*target), compare))
        return true;
    return FAIL(error, STATUS_NO, "cannot remove %s: it is not on the list; see 'shellctl show'",
                target_format(target, text));
}

bool allowlist_combine(const struct allowlist *kept, const struct allowlist *removed,
                       const struct allowlist *added, struct allowlist *result, struct error *error)
{
    void *seen = NULL;

    *result = (struct allowlist){0};
    for (size_t index = 0; index < removed->count; index++) {
        if (!check_listed(kept, &removed->targets[index], error))
            return false;
    }

    /* What is removed counts as seen, so it stays out even if it is added again. */
    bool succeeded = add_unseen(removed, &seen, result, error);

    allowlist_free(result);
    succeeded = succeeded && add_unseen(kept, &seen, result, error) &&
                add_unseen(added, &seen, result, error);
    tdestroy(seen, keep_target);
    if (succeeded && result->count > SHELL_MOST_TARGETS)
        return FAIL(error, STATUS_INPUT, "%zu targets are over the limit of %d for one shell",
                    result->count, SHELL_MOST_TARGETS);
    return succeeded;
}

const struct shell_target *allowlist_find(const struct allowlist *list,
                                          const struct shell_destination *destination)
{
    for (size_t index = 0; index < list->count; index++) {
        if (target_covers(&list->targets[index], destination))
            return &list->targets[index];
    }
    return NULL;
}

size_t allowlist_page_count(size_t target_count)
{
    return (target_count + SHELL_PAGE_TARGETS - 1) / SHELL_PAGE_TARGETS;
}

static bool same_run(const struct shell_target *left, const struct shell_target *right)
{
    return left->family == right->family && left->bits == right->bits &&
           left->protocol == right->protocol;
}

static void link_sorted(struct shell_target *targets, size_t count)
{
    for (size_t index = 0; index < count; index++) {
        struct shell_target *target = &targets[index];

        target->reach = target->last_port;
        if (index > 0 && same_run(target - 1, target) && target[-1].reach > target->reach &&
            memcmp(target[-1].address, target->address, sizeof(target->address)) == 0)
            target->reach = target[-1].reach;
    }
    for (size_t end = count; end > 0; end--) {
        struct shell_target *target = &targets[end - 1];

        target->run_end =
            end < count && same_run(target, target + 1) ? target[1].run_end : (__u16)end;
    }
}

struct shell_page *allowlist_to_pages(const struct allowlist *list)
{
    void *pages = memory_new(allowlist_page_count(list->count) + 1, sizeof(struct shell_page));
    struct shell_target *targets = pages;

    for (size_t index = 0; index < list->count; index++) {
        targets[index] = list->targets[index];
        targets[index].position = (__u16)index;
    }
    qsort(targets, list->count, sizeof(*targets), compare);
    link_sorted(targets, list->count);
    return pages;
}

static bool is_plain(const struct shell_target *target)
{
    return target->family == SHELL_FAMILY_IPV4 && target->bits == IPV4_BITS &&
           (target_has_any_port(target) || target->first_port == target->last_port);
}

void allowlist_to_entry(const struct allowlist *list, struct shell_entry *entry)
{
    __u32 count = 0;

    memset(entry->allowed_targets, 0, sizeof(entry->allowed_targets));
    for (size_t index = 0; index < list->count && count < SHELL_INLINE_TARGETS; index++) {
        const struct shell_target *target = &list->targets[index];

        if (is_plain(target))
            entry->allowed_targets[count++] = (struct shell_inline_target){
                target->address[0], htons(target->first_port), target->protocol, 0};
    }
    entry->num_allowed_targets = count;
}

void allowlist_free(struct allowlist *list)
{
    free(list->targets);
    *list = (struct allowlist){0};
}
