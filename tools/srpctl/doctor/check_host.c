// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether this machine can run srp, and whether a queue does. */
#include <glob.h>
#include <sys/utsname.h>

#include "doctor/findings.h"
#include "sys/elevator.h"
#include "sys/module.h"
#include "util/alloc.h"
#include "util/textfile.h"

#define UDEV_RULES "/{etc,run,usr/lib}/udev/rules.d/*.rules"
#define TUNED_PROFILE "/{etc,usr/lib}/tuned{,/profiles}/%s/tuned.conf"
#define MAX_TUNED_INCLUDES 8
#define ENROL_KEY \
	"enrol the key with 'mokutil --import' (DKMS keeps it in /var/lib/dkms/mok.pub), and reboot."

void check_module(struct findings *findings)
{
	struct utsname kernel;

	uname(&kernel);
	switch (module_state()) {
	case MODULE_LOADED:
		found(findings, LEVEL_OK, "module", "The module is loaded.");
		break;
	case MODULE_INSTALLED:
		found(findings, LEVEL_PROBLEM, "module",
		      "The module is installed, but not loaded.");
		cure(findings,
		     "'srpctl join' loads it, and so does 'modprobe " MODULE_NAME
		     "'.");
		break;
	case MODULE_MISSING:
		found(findings, LEVEL_PROBLEM, "module",
		      "The module is not installed for kernel %s.",
		      kernel.release);
		cure(findings,
		     "Install linux-headers-%s, then run 'dkms autoinstall' or 'make install'.",
		     kernel.release);
		break;
	case MODULE_FOREIGN:
		found(findings, LEVEL_PROBLEM, "module",
		      "The module was built for another kernel than this one, %s %s.",
		      kernel.release, kernel.version);
		cure(findings, "Build it again with " MODULE_REBUILD ".");
		break;
	case MODULE_UNSIGNED:
		found(findings, LEVEL_PROBLEM, "module",
		      "The module is unsigned, and this kernel rejects such modules, as under Secure Boot.");
		cure(findings,
		     "Build it with DKMS, which signs it; " ENROL_KEY);
		break;
	case MODULE_SIGNED:
		found(findings, LEVEL_PROBLEM, "module",
		      "The module is not loaded, and this kernel takes only trusted signatures, as under Secure Boot.");
		cure(findings, "If 'modprobe " MODULE_NAME
			       "' says that the key was rejected, " ENROL_KEY);
		break;
	}
}

void check_cgroup_version(struct findings *findings,
			  const struct cgroups *cgroups, bool needed)
{
	const char *remedy, *fault = cgroups_fault(cgroups, &remedy);

	if (!fault) {
		found(findings, LEVEL_OK, "cgroup_v2",
		      "cgroup v2 has the io controller.");
		return;
	}
	found(findings, needed ? LEVEL_PROBLEM : LEVEL_WARNING, "cgroup_v2",
	      "%s", fault);
	cure(findings, "%s", remedy);
}

static bool sets_other_scheduler(const char *rule)
{
	static const char key[] = "ATTR{queue/scheduler}";

	if (rule[strspn(rule, " \t")] == '#')
		return false;
	while ((rule = strstr(rule, key))) {
		char sign[3], value[SYSFS_LINE];

		rule += strlen(key);
		if (sscanf(rule, " %2[:=] \"%1023[^\"]", sign, value) == 2 &&
		    strcmp(sign, "==") != 0 &&
		    strcmp(value, ELEVATOR_NAME) != 0)
			return true;
	}
	return false;
}

static void suspect_udev(struct findings *findings)
{
	glob_t files;

	glob(UDEV_RULES, GLOB_BRACE, NULL, &files);
	for (size_t i = 0; i < files.gl_pathc; i++) {
		char *text = read_system_file("", files.gl_pathv[i]),
		     *rest = text;

		for (u32 line = 1; rest; line++) {
			if (!sets_other_scheduler(strsep(&rest, "\n")))
				continue;
			found(findings, LEVEL_WARNING, "scheduler",
			      "The udev rule at %s:%u sets IO schedulers.",
			      files.gl_pathv[i], line);
			cure(findings,
			     "If it matches this disk, make it pass the disk over.");
		}
		free(text);
	}
	globfree(&files);
}

static void suspect_profiles(struct findings *findings, char *names, int depth);

static void suspect_profile(struct findings *findings, const char *path,
			    int depth)
{
	char *text = read_system_file("", path), *rest = text;

	for (u32 number = 1; rest; number++) {
		char *line = strsep(&rest, "\n"), value[SYSFS_LINE];

		if (sscanf(line, " include = %1023[^#]", value) == 1)
			suspect_profiles(findings, value, depth + 1);
		if (sscanf(line, " elevator = %1023s", value) != 1 ||
		    !strcmp(value, ELEVATOR_NAME))
			continue;
		found(findings, LEVEL_WARNING, "scheduler",
		      "tuned's active profile sets elevator=%s, at %s:%u.",
		      value, path, number);
		cure(findings,
		     "Leave this disk out of that section with devices=, or remove the line.");
	}
	free(text);
}

static void suspect_profiles(struct findings *findings, char *names, int depth)
{
	while (names && depth < MAX_TUNED_INCLUDES) {
		char *pattern = xasprintf(TUNED_PROFILE, strsep(&names, " ,;"));
		glob_t files;

		if (!glob(pattern, GLOB_BRACE, NULL, &files))
			suspect_profile(findings, files.gl_pathv[0], depth);
		globfree(&files);
		free(pattern);
	}
}

/* Names what may have selected another scheduler. */
void suspect_resetters(struct findings *findings)
{
	char *profiles = read_system_file("/etc/tuned", "active_profile");

	suspect_udev(findings);
	suspect_profiles(findings, profiles, 0);
	free(profiles);
}

/* A multipath map hands its requests straight to its paths' drivers. */
static void check_paths(struct findings *findings, const struct queue *queue)
{
	char *pattern = xasprintf("/sys/block/%s/slaves/*", queue->name);
	glob_t paths;

	glob(pattern, 0, NULL, &paths);
	for (size_t i = 0; i < paths.gl_pathc; i++) {
		char *list = read_system_file(paths.gl_pathv[i],
					      "queue/scheduler");
		const char *name = basename(paths.gl_pathv[i]);

		if (list && strstr(list, "[" ELEVATOR_NAME "]")) {
			found(findings,
			      elevator_state(queue) == ELEVATOR_ABSENT ?
				      LEVEL_PROBLEM :
				      LEVEL_WARNING,
			      "multipath",
			      "srp is set on %s, a path of the multipath map %s, whose IO goes around it.",
			      name, queue->name);
			cure(findings,
			     "Write none to /sys/block/%s/queue/scheduler: srp belongs on %s alone.",
			     name, queue->name);
		}
		free(list);
	}
	globfree(&paths);
	free(pattern);
}

/* @region is what to join, or NULL if that is not known. */
void check_scheduler(struct findings *findings, const struct queue *queue,
		     const char *region)
{
	char line[SYSFS_LINE];

	check_paths(findings, queue);
	if (elevator_state(queue) != ELEVATOR_ABSENT) {
		found(findings, LEVEL_OK, "scheduler", "The scheduler is srp.");
		return;
	}
	found(findings, LEVEL_PROBLEM, "scheduler",
	      elevator_was_replaced(queue) ?
		      "Something has replaced srp with %s since this host joined." :
		      "The scheduler is %s, not srp.",
	      elevator_selected(queue, line));
	cure(findings, "Run 'srpctl join %s'.", region ? region : "REGION");
	suspect_resetters(findings);
}
