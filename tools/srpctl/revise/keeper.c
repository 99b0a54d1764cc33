// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <unistd.h>

#include "policy/text.h"
#include "revise/keeper.h"
#include "revise/standalone.h"
#include "sys/rescan.h"
#include "util/alloc.h"
#include "util/message.h"

static int read_region(struct keeper *keeper)
{
	if (keeper->writes ?
		    commit_read_base(&keeper->region, &keeper->stored) :
		    store_read(&keeper->region, &keeper->stored))
		return -1;
	return log_read(&keeper->region, &keeper->stored, &keeper->log);
}

static int open_region(struct keeper *keeper, const char *path)
{
	region_close(&keeper->region);
	if (region_open(&keeper->region, path,
			keeper->writes ? O_RDWR : O_RDONLY))
		return -1;
	return read_region(keeper);
}

/* What was written to sysfs counts as a generation, which the next change stores. */
static int read_standalone(struct keeper *keeper)
{
	char *text;

	stored_release(&keeper->stored);
	log_release(&keeper->log);
	region_close(&keeper->region);
	keeper->unfiled = false;
	if (!access(keeper->file, F_OK) && open_region(keeper, keeper->file))
		return -1;
	text = standalone_text(&keeper->disk);
	if (!text || !strcmp(text, keeper->stored.text ?: "")) {
		free(text);
		return 0;
	}
	keeper->unfiled = true;
	log_push(&keeper->log,
		 (struct revision){
			 .generation = keeper->stored.last_generation + 1,
			 .text = text,
		 });
	return 0;
}

int keeper_read(struct keeper *keeper)
{
	return keeper->standalone ? read_standalone(keeper) :
				    read_region(keeper);
}

static bool is_disk_without_region(struct keeper *keeper)
{
	dev_t device = keeper->region.device;
	struct domain domain = {};
	struct srp_error why;
	bool joined;

	if (!device || queue_find(device, SRP_BLOCK, &keeper->disk, &why) ||
	    keeper->disk.disk != device)
		return false;
	joined = domain_find(&domain, &keeper->disk) && domain.has_region;
	domain_release(&domain);
	return !joined;
}

static int open_standalone(struct keeper *keeper, bool adopt)
{
	const struct queue *disk = &keeper->disk;

	keeper->standalone = true;
	if (adopt || !access(keeper->file, F_OK) ||
	    (elevator_state(disk) != ELEVATOR_ABSENT &&
	     !elevator_lingers(disk)))
		return read_standalone(keeper);
	return region_refuse_absent(
		&keeper->region,
		", and has no policy of its own; name the region, or, if no other host uses this disk, run 'srpctl apply --standalone'");
}

/* Reads the policy and its log. Close @keeper either way. */
int keeper_open(struct keeper *keeper, const char *path, unsigned int use)
{
	struct region *region = &keeper->region;
	bool adopt = use & KEEPER_ADOPT;
	int probed;

	*keeper = (struct keeper){ .path = path, .writes = use & KEEPER_WRITE };
	/* It may be a disk full of data, which udev would probe after a writer. */
	if (region_open_blank(region, path, O_RDONLY))
		return -1;
	if (is_disk_without_region(keeper))
		keeper->file = standalone_file(&keeper->disk);
	/* What a standalone disk holds is its user's, even if that is a region. */
	if (keeper->file && !access(keeper->file, F_OK))
		return open_standalone(keeper, adopt);
	probed = region_probe(region);
	if (probed == -ENODATA && keeper->file)
		return open_standalone(keeper, adopt);
	if (probed != -EIO && adopt)
		return fail(
			"--standalone takes a whole disk that is under no region, and %s is not one",
			path);
	return region_check(region, probed) ?: open_region(keeper, path);
}

/* For a change of only some lines, which would otherwise become the whole policy. */
int keeper_check_base(const struct keeper *keeper)
{
	if (keeper->log.nr || !keeper->stored.damaged)
		return 0;
	return fail(
		"%s: no copy of the policy is whole, and it has no log; apply a whole policy, which a joined host still has in /sys/block/DEV/srp/policy",
		keeper->path);
}

/* Says why, if the log lacks it. */
const struct revision *keeper_find(const struct keeper *keeper, u64 generation)
{
	const struct log *log = &keeper->log;
	const struct revision *revision = log_find(log, generation);

	if (!log->nr)
		say("no policy has been stored in %s", keeper->path);
	else if (!revision)
		say("the log of %s has no generation %llu; it goes from %llu to %llu",
		    keeper->path, generation,
		    log->revisions[log->nr - 1].generation,
		    log->revisions->generation);
	return revision;
}

/* Whether that stored text is in force, with no damage to mend. */
bool keeper_has(const struct keeper *keeper, const char *text)
{
	const struct revision *current = keeper_current(keeper);

	return current && !keeper->stored.damaged &&
	       !strcmp(current->text, text);
}

/* The one in force. Says why, if it cannot be read. */
struct srp_policy *keeper_policy(const struct keeper *keeper)
{
	if (keeper->unfiled)
		return must(policy_of(keeper->log.revisions->text));
	if (!keeper->stored.text)
		return must(srp_policy_new(NULL));
	return stored_policy(&keeper->region, &keeper->stored);
}

static int commit_to_file(struct keeper *keeper, struct revision *revision)
{
	struct revision unlogged = {};
	int ret = 0;

	if (keeper->unfiled)
		unlogged.text = must(strdup(keeper->log.revisions->text));
	keeper->unfiled = false;
	if (keeper->region.fd < 0)
		ret = standalone_create(&keeper->disk, keeper->file) ?:
			      open_region(keeper, keeper->file);
	else if (unlogged.text)
		ret = read_region(keeper); /* for the log without it */
	if (!ret && unlogged.text)
		ret = commit(&keeper->region, &keeper->stored, &keeper->log,
			     &unlogged);
	revision_release(&unlogged);
	if (ret || !revision)
		return ret;
	return commit(&keeper->region, &keeper->stored, &keeper->log, revision);
}

static int commit_locked(struct keeper *keeper, struct revision *revision)
{
	char *base = must(strdup(keeper_written(keeper)));
	int ret = read_standalone(keeper);

	if (!ret && strcmp(base, keeper_written(keeper)) != 0)
		ret = COMMIT_OVERTAKEN;
	free(base);
	if (ret)
		return ret;
	if (standalone_enforce(&keeper->disk,
			       (revision ?: keeper->log.revisions)->text))
		return -1;
	if (!commit_to_file(keeper, revision))
		return 0;
	return fail(
		"the policy is in force on %s, but will not survive a reboot",
		keeper->disk.name);
}

/*
 * Returns as commit(). With no @revision, it sees to it that a standalone disk has the
 * current policy both now and after a reboot.
 */
int keeper_commit(struct keeper *keeper, struct revision *revision)
{
	int lock, ret;

	if (!keeper->standalone)
		return revision ? commit(&keeper->region, &keeper->stored,
					 &keeper->log, revision) :
				  0;
	lock = lockfile_take(DOMAINS_LOCK);
	if (lock < 0)
		return -1;
	ret = commit_locked(keeper, revision);
	close(lock);
	return ret;
}

void keeper_close(struct keeper *keeper)
{
	if (!keeper->path)
		return;
	region_close(&keeper->region);
	stored_release(&keeper->stored);
	log_release(&keeper->log);
	free(keeper->file);
}
