/* The line that each session and each refusal leaves: kedge-shellstream(5). */
#ifndef SSATTEST_ARTIFACT_H
#define SSATTEST_ARTIFACT_H

#include "ssattest/shellstream/session.h"

/* The line is whole among those of other sessions, and on disk, before these return. */
bool artifact_record_transit(const struct session *session, struct error *error) MUST_CHECK;
bool artifact_record_refusal(const struct session *session, const char *reason,
                             struct error *error) MUST_CHECK;

#endif
