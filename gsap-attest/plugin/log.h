/* Lines on stderr, each marked with the level that the host gives it in its own log. */
#ifndef GSAP_LOG_H
#define GSAP_LOG_H

void log_info(const char *text);
void log_warning(const char *text);
void log_error(const char *text);

#endif
