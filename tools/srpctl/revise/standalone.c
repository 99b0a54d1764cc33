// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The file is a region that no host joins, so it has generations and a log as any
 * other does. Callers hold DOMAINS_LOCK.
 */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "policy/text.h"
#include "region/blank.h"
#include "region/local.h"
#include "region/store.h"
#include "revise/standalone.h"
#include "sys/domain.h"
#include "sys/lun_list.h"
#include "sys/wwid.h"
#include "util/alloc.h"
#include "util/message.h"

#define STANDALONE_DIR CONFIG_DIR "/standalone"
#define SET_ASIDE ".left"

/* It need not exist. */
char *standalone_file(const struct queue *disk)
{
	return wwid_file(STANDALONE_DIR, disk);
}

static int make_region(const char *path)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644),
	    ret;
	struct srp_super super;
	struct region region;

	blank_super(&super, 1, 1);
	ret = fd < 0 || ftruncate(fd, (off_t)srp_region_bytes(&super)) ?
		      fail("cannot create %s: %m", path) :
		      0;
	if (fd >= 0)
		close(fd);
	if (ret || region_open_blank(&region, path, O_RDWR))
		return -1;
	region.super = super;
	ret = blank_write(&region);
	region_close(&region);
	return ret;
}

static int move(const char *from, const char *to)
{
	int directory, ret = 0;

	if (rename(from, to))
		return fail("cannot rename %s to %s: %m", from, to);
	directory = open(STANDALONE_DIR, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (directory < 0 || fsync(directory))
		ret = fail("cannot flush %s: %m", STANDALONE_DIR);
	if (directory >= 0)
		close(directory);
	return ret;
}

/* One that was set aside comes back, with its log. */
int standalone_create(const struct queue *disk, const char *file)
{
	char *aside = xasprintf("%s" SET_ASIDE, file);
	char *fresh = xasprintf("%s.new", file), wwid[SYSFS_LINE];
	int ret;

	mkdir(CONFIG_DIR, 0755);
	mkdir(STANDALONE_DIR, 0755);
	if (!access(aside, F_OK))
		ret = move(aside, file);
	else
		ret = make_region(fresh) ?: move(fresh, file);
	if (!ret && !*wwid_of(disk, wwid))
		say("warning: %s has no WWID, so after a reboot its policy goes to whichever disk then has that name",
		    disk->name);
	free(fresh);
	free(aside);
	return ret;
}

/* The policy that the module has for the disk, as it would be stored; NULL for none. */
char *standalone_text(const struct queue *disk)
{
	struct srp_policy *policy = NULL, *blank = must(srp_policy_new(NULL));
	char *blank_text = policy_stored_text(blank), *text = NULL;

	if (elevator_state(disk) != ELEVATOR_ABSENT)
		policy = local_policy(disk);
	if (policy)
		text = policy_stored_text(policy);
	if (text && !strcmp(text, blank_text)) {
		free(text);
		text = NULL;
	}
	free(blank_text);
	srp_policy_free(blank);
	srp_policy_free(policy);
	return text;
}

/* Selects srp if need be. */
int standalone_enforce(const struct queue *disk, const char *text)
{
	bool was_absent = elevator_state(disk) == ELEVATOR_ABSENT;

	if (elevator_gaps(disk) && elevator_attach(disk))
		return -1;
	if (!elevator_replace_policy(disk, text))
		return 0;
	if (was_absent)
		elevator_detach(disk);
	return -1;
}

static int enforce_file(const struct queue *disk, const char *file)
{
	struct stored stored = {};
	struct region region;
	int ret;

	if (region_open(&region, file, O_RDONLY))
		return -1;
	ret = store_read(&region, &stored);
	if (!ret && stored.head.generation) {
		ret = standalone_enforce(disk, stored.text);
		if (!ret)
			printf("Gave %s its policy, generation %llu.\n",
			       disk->name, stored.head.generation);
	}
	stored_release(&stored);
	region_close(&region);
	return ret;
}

/* Gives a disk that has no policy the one that is kept for it, if there is one. */
int standalone_restore(const struct queue *disk)
{
	char *file = standalone_file(disk), *text = NULL;
	struct domain domain = {};
	int ret = 0;

	if (!access(file, F_OK) &&
	    !(domain_find(&domain, disk) && domain.has_region)) {
		text = standalone_text(disk);
		ret = text ? 0 : enforce_file(disk, file);
	}
	domain_release(&domain);
	free(text);
	free(file);
	return ret;
}

/* Under a region its rules would come back at each boot, and beat the cluster's. */
int standalone_refuse_join(const struct queue *disk)
{
	char *file = standalone_file(disk);
	bool kept = !access(file, F_OK);

	free(file);
	if (!kept)
		return 0;
	return fail(
		"%s has a standalone policy; 'srpctl leave %s' sets that aside, and then it can join",
		disk->name, disk->path);
}

/* So that the disk does not get it back. */
int standalone_set_aside(const struct queue *disk)
{
	char *file = standalone_file(disk);
	char *aside = xasprintf("%s" SET_ASIDE, file);
	int ret = 0;

	if (!access(file, F_OK)) {
		ret = move(file, aside);
		if (!ret)
			printf("The policy of %s is set aside in %s.\n",
			       disk->name, aside);
	}
	free(aside);
	free(file);
	return ret;
}
