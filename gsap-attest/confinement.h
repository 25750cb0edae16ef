/* What the kernel holds for a process, whatever the process says of itself. */
#ifndef GSAP_CONFINEMENT_H
#define GSAP_CONFINEMENT_H

#include <stdint.h>

#include "gsap-attest/settings.h"

/* The capabilities common to all shells that cover the process. STATUS_NO if there is no such
 * shell, or one that is not active. */
bool confinement_read(const struct settings *settings, pid_t pid, uint32_t *capabilities,
                      struct error *error) MUST_CHECK;

#endif
