// SPDX-License-Identifier: GPL-2.0-or-later
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sys/systemd.h"
#include "util/message.h"
#include "util/program.h"
#include "util/textfile.h"

#define SETTING "DefaultIOAccounting"
#define DROP_IN_DIR "/etc/systemd/system.conf.d"
#define DROP_IN DROP_IN_DIR "/50-srp.conf"
/* In order of precedence, among files of one name. */
#define DROP_INS "/{etc,run,usr/local/lib,usr/lib}/systemd/system.conf.d/*.conf"

static enum io_accounting setting_in(const char *path)
{
	char *text = read_system_file("", path), *rest = text, first[3];
	enum io_accounting setting = ACCOUNTING_UNSET;

	while (rest) {
		bool on;

		if (sscanf(strsep(&rest, "\n"), " " SETTING " = %2s", first) !=
		    1)
			continue;
		on = strchr("1yYtT", *first) || !strcasecmp(first, "on");
		setting = on ? ACCOUNTING_ON : ACCOUNTING_OFF;
	}
	free(text);
	return setting;
}

static bool is_masked(const glob_t *files, size_t index)
{
	for (size_t i = 0; i < index; i++) {
		if (!strcmp(basename(files->gl_pathv[i]),
			    basename(files->gl_pathv[index])))
			return true;
	}
	return false;
}

/* The drop-in whose name sorts last decides. @file is where it was set. */
enum io_accounting systemd_io_accounting(char file[PATH_MAX])
{
	enum io_accounting setting;
	const char *last = "";
	glob_t files;

	if (access("/run/systemd/system", F_OK))
		return ACCOUNTING_NO_SYSTEMD;
	snprintf(file, PATH_MAX, "/etc/systemd/system.conf");
	setting = setting_in(file);
	glob(DROP_INS, GLOB_BRACE, NULL, &files);
	for (size_t i = 0; i < files.gl_pathc; i++) {
		const char *path = files.gl_pathv[i];
		enum io_accounting own = setting_in(path);

		if (own == ACCOUNTING_UNSET || is_masked(&files, i) ||
		    strcmp(basename(path), last) < 0)
			continue;
		setting = own;
		last = basename(path);
		snprintf(file, PATH_MAX, "%s", path);
	}
	globfree(&files);
	return setting;
}

static int write_drop_in(void)
{
	FILE *file;

	mkdir(DROP_IN_DIR, 0755);
	file = fopen(DROP_IN, "wxe");
	if (!file)
		return -1;
	fputs("# Written by 'srpctl join': srp tells cgroups apart by the io controller.\n"
	      "[Manager]\n" SETTING "=yes\n",
	      file);
	if (!fclose(file))
		return 0;
	unlink(DROP_IN);
	return -1;
}

/* Says what it did, or why it could not. */
void systemd_keep_io_on(void)
{
	static char *const argv[] = { "systemctl", "daemon-reload", NULL };
	char *output;
	int ret;

	if (write_drop_in()) {
		say("warning: cannot write %s: %m; set %s=yes yourself, or systemd will turn the io controller off",
		    DROP_IN, SETTING);
		return;
	}
	printf("Set %s=yes in %s.\n", SETTING, DROP_IN);
	ret = program_run(argv, &output);
	if (ret)
		say("warning: 'systemctl daemon-reload' failed (%s); the setting holds from the next reload or boot",
		    ret < 0 ? strerror(errno) : output);
	free(output);
}
