#include <stdlib.h>

#include "shellctl/collect.h"
#include "shellctl/commands.h"
#include "shellctl/events/spool.h"
#include "shellctl/lifecycle.h"

static bool release_all(const struct store *store, bool may_release, struct error *error)
{
    struct cgroup cgroup;
    uint64_t *ids;
    size_t count;
    bool succeeded = shell_read_ids(&store->reader, &ids, &count, error);

    if (succeeded && count > 0 && !may_release)
        succeeded = FAIL(error, STATUS_NO,
                         "cgroups are still confined (%zu, see 'shellctl list --all'); --release "
                         "opens them all",
                         count);
    for (size_t index = 0; succeeded && index < count; index++) {
        if (cgroup_from_id(&store->mount, ids[index], &cgroup, error))
            succeeded = lifecycle_release(store, &cgroup, error);
        else
            succeeded = error->status == STATUS_NO && lifecycle_drop(store, ids[index], error);
    }
    free(ids);
    return succeeded;
}

static bool run(const struct cli_args *args, struct error *error)
{
    struct store store = command_store(args);
    bool succeeded =
        store_open(&store, STORE_CHANGE, error) &&
        (store.lock < 0 ||
         (collect_garbage(&store, error) && release_all(&store, cli_has(args, "release"), error) &&
          spool_collect(&store, error) && store_unpin(&store, error)));

    store_close(&store);
    return succeeded;
}

static const struct cli_option options[] = {
    {"release", NULL, "first destroy and release every shell, which opens their cgroups", 0},
    {0},
};

const struct cli_command command_unload = {
    .name = "unload",
    .operands = "",
    .summary = "remove the pins, once no cgroup is confined",
    .examples = "shellctl unload\n"
                "shellctl unload --release\n",
    .options = {options},
    .run = run,
};
