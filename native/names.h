/* The names of maps. */
#ifndef TXC_NAMES_H
#define TXC_NAMES_H

/* Whether a name of `length` bytes, with a zero after them, is safe as a file's on any system. */
int txc_is_plain(const char *name, int length);

/* Whether two names differ at most in the case of ASCII letters. */
int txc_same_but_for_case(const char *first, const char *second);

#endif
