#include "shellctl/lifecycle.h"

#include <errno.h>

#include "lib/output.h"
#include "lib/timestamp.h"
#include "shellctl/collect.h"
#include "shellctl/kernel/control.h"
#include "shellctl/kernel/cut.h"
#include "shellctl/kernel/hooks.h"

static struct moment moment_now(const struct store *store)
{
    return (struct moment){shell_reader_now(&store->reader), clock_nanoseconds(CLOCK_REALTIME)};
}

static bool is_bound(const struct shell *shell)
{
    return shell->state != SHELL_UNBOUND && shell->state != SHELL_DESTROYED;
}

/* NULL for a shell that lets everything through. */
static const struct allowlist *enforced(const struct shell *shell, const struct allowlist *list)
{
    return shell->details.options & SHELL_OPTION_AUDIT ? NULL : list;
}

bool lifecycle_check_bound(const struct shell *shell, const struct cgroup *cgroup,
                           struct error *error)
{
    if (shell->state == SHELL_DESTROYED)
        return FAIL(error, STATUS_NO,
                    "the shell of %s was destroyed; it stays closed until 'shellctl bind' or "
                    "'shellctl destroy --release'",
                    cgroup_name(cgroup));
    return is_bound(shell) || FAIL(error, STATUS_NO, "%s is not bound", cgroup_name(cgroup));
}

static bool read_changeable(const struct store *store, const struct cgroup *cgroup,
                            struct shell *shell, struct error *error)
{
    if (!shell_read(&store->reader, cgroup->id, shell, error) ||
        !lifecycle_check_bound(shell, cgroup, error))
        return false;
    return shell->state != SHELL_DRAINING ||
           FAIL(error, STATUS_NO, "%s is draining, which is final; destroy it and bind it again",
                cgroup_name(cgroup));
}

/* The hooks go on first and refuse everything, so a bind that is killed leaves what a destroy
 * leaves, and never a shell that is listed and not enforced. */
static bool install(const struct store *store, const struct cgroup *cgroup, bool was_unbound,
                    struct shell *shell, const struct allowlist *list, struct error *error)
{
    struct error unused;

    if (control_reserve(store, cgroup->id, error) && hooks_attach(store, cgroup, error) &&
        control_commit(store, SHELL_BIND, shell, list, error))
        return true;
    if (was_unbound && hooks_detach(store, cgroup, &unused))
        control_forget(store, cgroup->id);
    return false;
}

static bool check_bindable(const struct store *store, const struct cgroup *cgroup,
                           bool *was_unbound, struct error *error)
{
    enum hooks_owner owner;
    struct shell shell;

    if (!shell_read(&store->reader, cgroup->id, &shell, error) ||
        !hooks_find_owner(store, cgroup, &owner, error))
        return false;
    if (is_bound(&shell))
        return FAIL(error, STATUS_NO, "%s is already bound, and %s; update it, or destroy it first",
                    cgroup_name(cgroup), shell_state_name(shell.state));
    *was_unbound = owner == HOOKS_NONE && shell.state == SHELL_UNBOUND;
    return owner != HOOKS_FOREIGN || hooks_refuse_foreign(store, cgroup, error);
}

bool lifecycle_bind(const struct store *store, const struct cgroup *cgroup,
                    const struct terms *terms, struct error *error)
{
    struct shell shell = {.cgroup_id = cgroup->id};
    const struct allowlist none = {0};
    struct allowlist list = {0};
    bool was_unbound;
    bool succeeded = false;

    if (!check_bindable(store, cgroup, &was_unbound, error) ||
        !terms_apply(terms, moment_now(store), &shell, &none, &list, error))
        goto out;
    succeeded = install(store, cgroup, was_unbound, &shell, &list, error);
    if (!succeeded && error->cause == E2BIG)
        succeeded = collect_garbage(store, error) &&
                    install(store, cgroup, was_unbound, &shell, &list, error);
    if (succeeded)
        cut_older(store, cgroup, enforced(&shell, &list));
out:
    allowlist_free(&list);
    return succeeded;
}

bool lifecycle_update(const struct store *store, const struct cgroup *cgroup,
                      enum shell_action action, const struct terms *terms, struct error *error)
{
    struct allowlist before = {0};
    struct allowlist after = {0};
    struct shell old;
    struct shell shell;
    bool succeeded = false;

    if (!read_changeable(store, cgroup, &old, error) ||
        !allowlist_read(&store->reader, &old, &before, error))
        goto out;
    shell = old;
    if (!terms_apply(terms, moment_now(store), &shell, &before, &after, error))
        goto out;
    /* What the expiry cut must not come back to life with a renewal. */
    if (old.state == SHELL_EXPIRED)
        cut_all(cgroup);

    bool is_frozen = old.entry.flags & SHELL_FLAG_FROZEN;

    if (!control_commit(store, is_frozen ? SHELL_UPDATE : action, &shell, &after, error))
        goto out;
    control_discard(store, &old.details);
    if (enforced(&shell, &after) && (terms->removed.count || terms->replaces || terms->options_off))
        cut_removed(cgroup, enforced(&old, &before), &after);
    if (is_frozen && action == SHELL_ROTATE)
        output_note("%s was frozen, and stays so until 'shellctl thaw'", cgroup_name(cgroup));
    succeeded = true;
out:
    allowlist_free(&before);
    allowlist_free(&after);
    return succeeded;
}

bool lifecycle_freeze(const struct store *store, const struct cgroup *cgroup, struct error *error)
{
    struct shell shell;

    return read_changeable(store, cgroup, &shell, error) &&
           (shell.entry.flags & SHELL_FLAG_FROZEN ||
            control_apply(store, SHELL_FREEZE, &shell, error));
}

bool lifecycle_thaw(const struct store *store, const struct cgroup *cgroup, struct error *error)
{
    struct shell shell;

    if (!read_changeable(store, cgroup, &shell, error))
        return false;
    if (shell.state == SHELL_EXPIRED)
        return FAIL(error, STATUS_NO, "%s has expired; renew it with 'shellctl rotate' first",
                    cgroup_name(cgroup));
    return shell.state == SHELL_ACTIVE || control_apply(store, SHELL_THAW, &shell, error);
}

bool lifecycle_drain(const struct store *store, const struct cgroup *cgroup, struct error *error)
{
    struct shell shell;

    if (!shell_read(&store->reader, cgroup->id, &shell, error) ||
        !lifecycle_check_bound(&shell, cgroup, error) ||
        (shell.state != SHELL_DRAINING && !control_apply(store, SHELL_DRAIN, &shell, error)))
        return false;
    cut_all(cgroup);
    return true;
}

static bool remove_entry(const struct store *store, const struct shell *shell, struct error *error)
{
    if (!is_bound(shell))
        return true;
    if (!control_apply(store, SHELL_DESTROY, shell, error))
        return false;
    control_discard(store, &shell->details);
    return true;
}

bool lifecycle_destroy(const struct store *store, const struct cgroup *cgroup, struct error *error)
{
    struct shell shell;

    if (!shell_read(&store->reader, cgroup->id, &shell, error))
        return false;
    if (shell.state == SHELL_UNBOUND)
        return lifecycle_check_bound(&shell, cgroup, error);
    if (!remove_entry(store, &shell, error))
        return false;
    cut_all(cgroup);
    return true;
}

/* A cgroup that is gone took its hooks with it. */
static bool take_hooks_off(const struct store *store, const struct cgroup *cgroup,
                           struct error *error)
{
    return hooks_detach(store, cgroup, error) || error->status == STATUS_NO;
}

bool lifecycle_release(const struct store *store, const struct cgroup *cgroup, struct error *error)
{
    struct shell shell;

    if (!shell_read(&store->reader, cgroup->id, &shell, error))
        return false;
    if (shell.state == SHELL_UNBOUND)
        return take_hooks_off(store, cgroup, error);
    /* Announced first: an opening must never go unrecorded. */
    if (!lifecycle_destroy(store, cgroup, error) || !control_reserve(store, cgroup->id, error) ||
        !control_apply(store, SHELL_RELEASE, &shell, error) ||
        !take_hooks_off(store, cgroup, error))
        return false;
    control_forget(store, cgroup->id);
    return true;
}

bool lifecycle_drop(const struct store *store, uint64_t cgroup_id, struct error *error)
{
    struct shell shell;

    if (!shell_read(&store->reader, cgroup_id, &shell, error) ||
        !remove_entry(store, &shell, error))
        return false;
    control_forget(store, cgroup_id);
    return true;
}
