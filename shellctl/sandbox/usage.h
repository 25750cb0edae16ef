/* What the command's processes use, for the limits that no cgroup controller keeps. An rlimit alone
 * would not do: it is for one process, and RLIMIT_DATA forgets pages once they are read-only. */
#ifndef SHELLCTL_USAGE_H
#define SHELLCTL_USAGE_H

#include <stdint.h>

struct usage {
    uint64_t memory; /* bytes that no file backs */
    uint64_t tasks;
};

/* For the warden: the sum over all other processes in its /proc. */
struct usage usage_measure(void);

#endif
