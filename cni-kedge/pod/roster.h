/* A look at the attachments, for `list` and `metrics`. It takes no lock and makes no file. */
#ifndef CNI_KEDGE_ROSTER_H
#define CNI_KEDGE_ROSTER_H

#include "cni-kedge/pod/attachment.h"

enum roster_state {
    ROSTER_ROUTED,
    ROSTER_ISOLATED,
    ROSTER_GONE, /* its link is, and its DEL has not come */
    ROSTER_STATES,
};

extern const char *const roster_state_names[ROSTER_STATES];

typedef bool roster_visitor(const struct attachment *attachment, enum roster_state state,
                            void *context, struct error *error);

/* In the order of their labels. run_dir may be NULL. */
bool roster_visit(const char *run_dir, roster_visitor *visit, void *context,
                  struct error *error) MUST_CHECK;

#endif
