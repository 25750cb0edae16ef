/* The layout of the pinned maps, shared by the kernel programs and the tools. Other programs read
 * these maps too, so nothing here may move. */
#ifndef KEDGE_SHELL_SCHEMA_H
#define KEDGE_SHELL_SCHEMA_H

#define CAPABILITY_READ 0x1U
#define CAPABILITY_PROPOSE 0x2U
#define CAPABILITY_MUTATE 0x4U
#define CAPABILITY_ADMIN 0x8U
#define CAPABILITY_ALL 0xfU

#define MODE_OVERLAY 0x1U
#define MODE_UNDERLAY 0x2U
#define MODE_ALL 0x3U

#endif
