#include "gsap-attest/attest.h"

#include "gsap-attest/confinement.h"

void attest(const struct settings *settings, pid_t pid, struct attestation *attestation)
{
    struct walk *walk = &attestation->walk;
    uint32_t held = 0;

    *attestation = (struct attestation){.pid = pid};
    walk_run(walk, settings, pid);
    if (walk->state == STATE_GOVERNED && settings->verify_shell &&
        !confinement_read(settings, pid, &held, &walk->reason)) {
        walk->state = STATE_UNVERIFIED;
        attestation->has_failed = walk->reason.status != STATUS_NO;
    }

    /* Last, because the cgroup was looked up by pid. */
    walk_confirm(walk, settings);
    if (walk->state == STATE_GOVERNED)
        selectors_make(&walk->environment, settings->verify_shell ? &held : NULL,
                       &attestation->selectors);
    if (walk->steps[0].state == STATE_UNREADABLE)
        attestation->has_failed = true;
}

bool attestation_is_remarkable(const struct attestation *attestation)
{
    enum state state = attestation->walk.state;

    return state != STATE_UNGOVERNED && state != STATE_GONE;
}

void attestation_say_why_not(const struct attestation *attestation, struct error *why)
{
    const struct walk *walk = &attestation->walk;

    error_set(why, attestation->has_failed ? STATUS_SYSTEM : STATUS_NO,
              "process %d has no selectors: %s: %s", attestation->pid, state_name(walk->state),
              walk->state == STATE_GOVERNED ? "no variable has a usable value" : walk->reason.text);
}

void attestation_free(struct attestation *attestation)
{
    selectors_free(&attestation->selectors);
    walk_free(&attestation->walk);
}
