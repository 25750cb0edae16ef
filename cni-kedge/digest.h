/* Short, stable names for things that the operator or the runtime chose: 64-bit FNV-1a. Nothing
 * that a pod's author writes goes into one, as it does not resist a search for collisions. */
#ifndef CNI_KEDGE_DIGEST_H
#define CNI_KEDGE_DIGEST_H

#include <stddef.h>
#include <stdint.h>

#define DIGEST_START 0xcbf29ce484222325ULL

uint64_t digest_add(uint64_t digest, const void *data, size_t length);

#endif
