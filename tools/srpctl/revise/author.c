// SPDX-License-Identifier: GPL-2.0-or-later
#include <limits.h>
#include <pwd.h>
#include <sys/utsname.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

#include "revise/author.h"
#include "util/alloc.h"
#include "util/unicode.h"

/* journald drops the messages of a unit that sends thousands. */
#define MAX_SYSLOG_LINES 200

/* The person behind sudo or su, where that can be told. */
static char *user_name(void)
{
	const char *name = getenv("SUDO_USER");
	const struct passwd *user;

	if (geteuid() || !name || !*name)
		name = getlogin();
	if (name && *name)
		return must(strndup(name, LOGIN_NAME_MAX));
	user = getpwuid(getuid());
	return user ? must(strdup(user->pw_name)) :
		      xasprintf("uid %u", getuid());
}

void author_sign(struct revision *revision, const char *command,
		 const char *message)
{
	struct utsname names = {};

	uname(&names);
	revision->user = user_name();
	revision->host = must(strdup(names.nodename));
	revision->command = must(strdup(command));
	revision->message = message && *message ? must(strdup(message)) : NULL;
	revision->time = time(NULL);
}

static __printf(1, 2) void notice(const char *fmt, ...)
{
	char *raw, *text;
	va_list args;

	va_start(args, fmt);
	raw = xvasprintf(fmt, args);
	va_end(args);
	text = plain_text(raw);
	syslog(LOG_NOTICE, "%s", text);
	free(text);
	free(raw);
}

void author_tell_syslog(const char *path, const struct revision *revision,
			const char *lines)
{
	u32 nr = 0;

	openlog("srpctl", LOG_PID, LOG_DAEMON);
	notice("%s: generation %llu: %s by %s%s%s", path, revision->generation,
	       revision->command, revision->user, revision->message ? ": " : "",
	       revision->message ?: "");
	for (; *lines; lines = strchr(lines, '\n') + 1) {
		if (nr++ < MAX_SYSLOG_LINES)
			notice("%s: generation %llu: %.*s", path,
			       revision->generation, (int)strcspn(lines, "\n"),
			       lines);
	}
	if (nr > MAX_SYSLOG_LINES)
		notice("%s: generation %llu: and %u more lines, which 'srpctl log' shows",
		       path, revision->generation, nr - MAX_SYSLOG_LINES);
	closelog();
}
