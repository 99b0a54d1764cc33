// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/utsname.h>
#include <unistd.h>

#include "sys/module.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/message.h"
#include "util/program.h"
#include "util/textfile.h"

/* It stays in use for a moment after its last queue has gone. */
#define UNLOAD_TIMEOUT_NS (5 * NSEC_PER_SEC)
#define UNLOAD_POLL_NS (20 * NSEC_PER_MSEC)

static bool is_loaded(void)
{
	return !access("/sys/module/srp_iosched", F_OK);
}

/* Secure Boot turns on one of these two, depending on the distribution. */
static bool signatures_enforced(void)
{
	char *enforce = read_system_file("/sys/module/module/parameters",
					 "sig_enforce");
	char *lockdown = read_system_file("/sys/kernel/security", "lockdown");
	bool enforced = (enforce && *enforce == 'Y') ||
			(lockdown && !strstr(lockdown, "[none]"));

	free(enforce);
	free(lockdown);
	return enforced;
}

/* The kernel that the module was built for, to be freed; NULL unless that is another. */
static char *foreign_kernel(void)
{
	static char *const argv[] = { "modinfo", "-F", "built_for", MODULE_NAME,
				      NULL };
	struct utsname kernel;
	char *built, *running;

	uname(&kernel);
	running = xasprintf("%s %s", kernel.release, kernel.version);
	if (program_run(argv, &built) || !*built || !strcmp(built, running)) {
		free(built);
		built = NULL;
	}
	free(running);
	return built;
}

static void explain_refusal(const char *output)
{
	char *other = foreign_kernel();

	if (other)
		say("cannot load %s: it was built for kernel %s, which is not the running one; build it again with %s",
		    MODULE_NAME, other, MODULE_REBUILD);
	else
		say("cannot load %s (%s); 'srpctl doctor' gives the cure",
		    MODULE_NAME, output);
	free(other);
}

static enum module_state installed_state(void)
{
	static char *const argv[] = { "modinfo", "-F", "signer", MODULE_NAME,
				      NULL };
	enum module_state state = MODULE_INSTALLED;
	char *signer, *other = foreign_kernel();

	if (program_run(argv, &signer))
		state = MODULE_MISSING;
	else if (other)
		state = MODULE_FOREIGN;
	else if (signatures_enforced())
		state = *signer ? MODULE_SIGNED : MODULE_UNSIGNED;
	free(other);
	free(signer);
	return state;
}

enum module_state module_state(void)
{
	return is_loaded() ? MODULE_LOADED : installed_state();
}

/* Fails if the module on disk is sure not to load. */
int module_check_installed(void)
{
	switch (installed_state()) {
	case MODULE_MISSING:
		return fail(
			"no %s is installed for this kernel; build it with %s",
			MODULE_NAME, MODULE_REBUILD);
	case MODULE_FOREIGN:
		return fail(
			"the installed %s was built for another kernel; build it again with %s",
			MODULE_NAME, MODULE_REBUILD);
	case MODULE_UNSIGNED:
		return fail(
			"the installed %s is not signed, and this kernel takes only signed modules",
			MODULE_NAME);
	default:
		return 0;
	}
}

int module_unload(void)
{
	static char *const argv[] = { "rmmod", MODULE_NAME, NULL };
	u64 deadline_ns = now_ns() + UNLOAD_TIMEOUT_NS;
	char *output = NULL;
	int ret = 0;

	while (!ret && is_loaded()) {
		free(output);
		if (!program_run(argv, &output))
			break;
		if (now_ns() > deadline_ns)
			ret = fail("cannot unload %s: %s", MODULE_NAME,
				   output && *output ? output :
						       "rmmod does not run");
		sleep_ns(UNLOAD_POLL_NS);
	}
	free(output);
	return ret;
}

int module_load(void)
{
	static char *const argv[] = { "modprobe", MODULE_NAME, NULL };
	char *output;
	int ret;

	if (is_loaded())
		return 0;
	ret = program_run(argv, &output);
	if (ret < 0)
		say("cannot run modprobe to load %s: %m", MODULE_NAME);
	else if (ret)
		explain_refusal(output);
	free(output);
	return ret ? -1 : 0;
}
