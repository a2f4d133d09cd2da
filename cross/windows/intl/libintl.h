/* GLib cannot be built without gettext. Sealshark has no translations, so this one has none. */
#pragma once

#include <locale.h>

/* Windows has no such category of locale. */
#define LC_MESSAGES LC_CTYPE

char *gettext(const char *message);
char *dgettext(const char *domain, const char *message);
char *dcgettext(const char *domain, const char *message, int category);
char *ngettext(const char *one, const char *many, unsigned long count);
char *dngettext(const char *domain, const char *one, const char *many, unsigned long count);
char *textdomain(const char *domain);
char *bindtextdomain(const char *domain, const char *folder);
char *bind_textdomain_codeset(const char *domain, const char *codeset);
