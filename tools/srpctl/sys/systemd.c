// SPDX-License-Identifier: GPL-2.0-or-later
#include <glob.h>
#include <sys/stat.h>
#include <systemd/sd-bus.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "sys/systemd.h"
#include "util/message.h"
#include "util/textfile.h"

#define SETTING "DefaultIOAccounting"
#define MAIN_FILE "/etc/systemd/system.conf"
#define DROP_IN_DIR MAIN_FILE ".d"
#define DROP_IN DROP_IN_DIR "/50-srp.conf"
#define ADMINS_FILES "/{etc,run}/systemd/system.conf{,.d/*.conf}"

#define SERVICE "org.freedesktop.systemd1"
#define MANAGER_PATH "/org/freedesktop/systemd1"
/*
 * Older managers do not show the setting itself. But a unit that has no file,
 * such as srp-probe.service, has all their defaults.
 */
#define PROBE_PATH MANAGER_PATH "/unit/srp_2dprobe_2eservice"

/* A host with many units reloads for longer than sd-bus would wait. */
#define RELOAD_TIMEOUT_US (180 * 1000000ULL)

/* Root needs no bus daemon, which a host may lack or not have started yet. */
static int connect_to_manager(sd_bus **bus)
{
	int ret;

	if (geteuid())
		return sd_bus_open_system(bus);
	ret = sd_bus_new(bus);
	if (ret >= 0)
		ret = sd_bus_set_address(*bus,
					 "unix:path=/run/systemd/private");
	return ret < 0 ? ret : sd_bus_start(*bus);
}

/* Returns 1 for on, 0 for off, or a negative errno. */
static int ask_manager(void)
{
	sd_bus *bus = NULL;
	int on = 0, ret = connect_to_manager(&bus);

	if (ret >= 0)
		ret = sd_bus_get_property_trivial(bus, SERVICE, PROBE_PATH,
						  SERVICE ".Service",
						  "IOAccounting", NULL, 'b',
						  &on);
	sd_bus_close_unref(bus);
	return ret < 0 ? ret : on;
}

static int reload_manager(void)
{
	sd_bus *bus = NULL;
	int ret = connect_to_manager(&bus);

	if (ret >= 0)
		ret = sd_bus_set_method_call_timeout(bus, RELOAD_TIMEOUT_US);
	if (ret >= 0)
		ret = sd_bus_call_method(bus, SERVICE, MANAGER_PATH,
					 SERVICE ".Manager", "Reload", NULL,
					 NULL, "");
	sd_bus_close_unref(bus);
	return ret;
}

static bool turns_off(const char *path)
{
	char *text = read_system_file("", path), *rest = text, first[3];
	bool off = false;

	while (rest) {
		if (sscanf(strsep(&rest, "\n"), " " SETTING " = %2s", first) ==
		    1)
			off = !strchr("1yYtT", *first) &&
			      strcasecmp(first, "on") != 0;
	}
	free(text);
	return off;
}

/* Off is also the default, so only a file can show that the admin chose it. */
static bool find_choice(char file[PATH_MAX])
{
	bool found = false;
	glob_t files;

	glob(ADMINS_FILES, GLOB_BRACE, NULL, &files);
	for (size_t i = 0; i < files.gl_pathc; i++) {
		if (turns_off(files.gl_pathv[i])) {
			snprintf(file, PATH_MAX, "%s", files.gl_pathv[i]);
			found = true;
		}
	}
	globfree(&files);
	return found;
}

struct io_setting systemd_io_accounting(void)
{
	struct io_setting setting = { .state = ACCOUNTING_NO_SYSTEMD,
				      .file = MAIN_FILE };
	int ret;

	if (sd_booted() <= 0)
		return setting;
	ret = ask_manager();
	if (ret < 0) {
		setting.state = ACCOUNTING_UNKNOWN;
		setting.error = -ret;
	} else if (ret) {
		setting.state = ACCOUNTING_ON;
	} else {
		setting.state = find_choice(setting.file) ? ACCOUNTING_OFF :
							    ACCOUNTING_UNSET;
	}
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
	int ret;

	/* One that is there already may only lack the reload. */
	if (!write_drop_in()) {
		printf("Set %s=yes in %s.\n", SETTING, DROP_IN);
	} else if (errno != EEXIST) {
		say("warning: cannot write %s: %m; set %s=yes yourself, or systemd will turn the io controller off",
		    DROP_IN, SETTING);
		return;
	}
	ret = reload_manager();
	if (ret < 0)
		say("warning: systemd did not reload (%s); the setting holds from the next reload or boot",
		    strerror(-ret));
	else if (!ask_manager())
		say("warning: %s has not turned %s on; set it to yes yourself, or systemd will turn the io controller off",
		    DROP_IN, SETTING);
}
