/* The guard as it is embedded in this program, and the bpf() calls that work on it. Linking libbpf
 * would slow every ADD, so only guard_object_load() uses it, through lib/loader.h. */
#ifndef CNI_KEDGE_GUARD_OBJECT_H
#define CNI_KEDGE_GUARD_OBJECT_H

#include "cni-kedge/pod/guard.h"

/* Of the pins, and of the objects in bpf/guard.bpf.c. */
extern const char *const guard_object_names[GUARD_OBJECTS];

uint64_t guard_object_digest(void);

/* Loads it against the shells' maps, and pins its objects in the folder. */
bool guard_object_load(const struct shell_reader *shells, const char *folder,
                       struct error *error) MUST_CHECK;

/* These report through errno, as the system call does. */
int bpf_open_pin(const char *path);
bool bpf_read_id(int descriptor, uint32_t *id) MUST_CHECK;
bool bpf_store(int map, const void *key, const void *value) MUST_CHECK;

/* An element that is not there is no failure. */
bool bpf_erase(int map, const void *key) MUST_CHECK;

#endif
