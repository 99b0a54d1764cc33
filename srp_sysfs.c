// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The files in /sys/block/DEV/queue/iosched/, and in /sys/block/DEV/srp/ those
 * that can be longer than a page: Documentation/sysfs.md.
 *
 * An elevator switch waits for these handlers with the queue frozen, so they
 * allocate without IO and never wait long for the region.
 */
#include <linux/sched/mm.h>

#include "kernel/control/sysfs.h"
#include "kernel/disk.h"
#include "kernel/draft.h"

#define LEAVE_WAIT (2 * HZ)

/* How many can be in the middle of a long file. One more displaces the slowest. */
#define MAX_READERS 16

/* A read at offset 0 takes a snapshot, and that open file continues in it. */
struct reader {
	const struct file *filp; /* only compared: sysfs reports no close */
	u64 last_ns;
	void *data; /* NULL once it has been read to its end */
	size_t size;
};

struct long_file {
	struct bin_attribute attr;
	struct srp_device *device;
	void *(*snapshot)(struct srp_device *device, size_t *size);
	bool text;
	struct mutex mutex; /* guards the readers */
	struct reader readers[MAX_READERS];
};

/* The elevator's sysfs_lock guards all but the long files. */
struct srp_files {
	struct kobject *dir;
	struct long_file policy, report, luns, counters;
	struct srp_error refusal; /* why the last write was refused */
	pid_t long_writer; /* the task whose last write was cut at a page */
	struct srp_draft draft; /* what "replace" has been given so far */
	pid_t drafter; /* the task that has begun it */
};

static struct srp_domain *domain_of(struct srp_device *device)
{
	return device->seat.domain;
}

static void *print_luns(struct srp_device *device, size_t *size)
{
	return srp_roster_print(domain_of(device), device->disk, size);
}

static void *print_policy(struct srp_device *device, size_t *size)
{
	struct srp_ruleset *ruleset =
		srp_ruleset_get(&domain_of(device)->config);
	char *text;

	*size = srp_policy_print(ruleset->policy, NULL, 0);
	text = kvmalloc(*size + 1, GFP_KERNEL);
	if (text)
		srp_policy_print(ruleset->policy, text, *size + 1);
	srp_ruleset_put(ruleset);
	return text;
}

static void *encode_report(struct srp_device *device, size_t *size)
{
	return srp_control_snapshot(&domain_of(device)->control, size);
}

static void *print_counters(struct srp_device *device, size_t *size)
{
	return srp_control_counters(&domain_of(device)->control, size);
}

/* The length of the whole lines at the start of @text. */
static size_t whole_lines(const char *text, size_t len)
{
	while (len && text[len - 1] != '\n')
		len--;
	return len;
}

/* Where the page ends, a line that cannot be written back says so. */
static ssize_t policy_show(struct elevator_queue *eq, char *page)
{
	struct srp_device *device = eq->elevator_data;
	unsigned int noio = memalloc_noio_save();
	struct srp_ruleset *ruleset =
		srp_ruleset_get(&domain_of(device)->config);
	size_t len = srp_policy_print(ruleset->policy, page, PAGE_SIZE);

	srp_ruleset_put(ruleset);
	memalloc_noio_restore(noio);
	if (len < PAGE_SIZE)
		return len;
	len = whole_lines(page, PAGE_SIZE - 128);
	return len +
	       sysfs_emit_at(
		       page, len,
		       "... cut short: /sys/block/%s/srp/policy has all of it\n",
		       device->disk->disk_name);
}

static int take_lines(struct srp_device *device, const char *text, size_t len,
		      unsigned int flags, struct srp_error *err)
{
	struct srp_domain *domain = domain_of(device);
	int ret;

	if (srp_member_state(&domain->member) != SRP_STANDALONE)
		flags |= SRP_PARSE_RULES_ONLY;
	ret = srp_config_write(&domain->config, text, len, flags, err);
	if (!ret)
		srp_volumes_follow(&domain->volumes);
	return ret;
}

/*
 * sysfs cuts a longer write at a page, and the writer sends the rest again. Its
 * own buffer may end anywhere too, and half of "limit=1000" must not be taken.
 */
static ssize_t write_policy(struct srp_device *device, const char *text,
			    size_t len, struct srp_error *err)
{
	struct srp_files *files = device->files;
	bool cut = len >= PAGE_SIZE;
	size_t whole = len;
	int ret;

	if (cut || files->long_writer == current->pid)
		whole = whole_lines(text, len);
	files->long_writer = 0;
	if (!whole && !cut)
		return srp_fail(
			err, 0,
			"a long write stops in the middle of a line; the lines before it were taken");
	ret = take_lines(device, text, whole ?: len, SRP_PARSE_REMOVE, err);
	if (ret)
		return ret;
	if (cut || whole < len)
		files->long_writer = current->pid;
	return whole;
}

static ssize_t write_replace(struct srp_device *device, const char *text,
			     size_t len, struct srp_error *err)
{
	size_t end = strlen(SRP_LABELS_END), skip = 0;
	struct srp_files *files = device->files;
	struct srp_draft *draft = &files->draft;
	int ret;

	/* A page may be cut anywhere in a line such as "vm begin". */
	if (files->drafter != current->pid || !draft->len ||
	    draft->text[draft->len - 1] == '\n')
		skip = str_has_prefix(text, SRP_REPLACE_BEGIN);
	if (skip) {
		srp_draft_drop(draft);
		files->drafter = current->pid;
	} else if (files->drafter != current->pid) {
		return srp_fail(err, 0, "the first line must be \"begin\"");
	}
	ret = srp_draft_extend(draft, text + skip, len - skip,
			       SRP_MAX_POLICY_BYTES + end, err);
	if (!ret && !srp_draft_complete(draft))
		return len;
	if (!ret)
		ret = take_lines(device, draft->text, draft->len - end, 0, err);
	srp_draft_drop(draft);
	files->drafter = 0;
	return ret ?: len;
}

static ssize_t region_show(struct elevator_queue *eq, char *page)
{
	struct srp_device *device = eq->elevator_data;
	struct srp_member *member = &domain_of(device)->member;
	ssize_t len;

	mutex_lock(&member->mutex);
	if (member->state == SRP_STANDALONE)
		len = sysfs_emit(page, "none\n");
	else if (!strcmp(member->disk_name, srp_device_lun(device)->disk_name))
		len = sysfs_emit(page, "%llu\n", member->sector);
	else
		len = sysfs_emit(page, "%s:%llu\n",
				 srp_disk_gone(device->disk, member->disk_name,
					       member->diskseq) ?
					 "gone" :
					 member->disk_name,
				 member->sector);
	mutex_unlock(&member->mutex);
	return len;
}

static ssize_t write_region(struct srp_device *device, const char *text,
			    size_t len, struct srp_error *err)
{
	struct srp_member *member = &domain_of(device)->member;
	u64 sector;

	if (sysfs_streq(text, "none")) {
		srp_member_leave(member);
		srp_queue_kick(&domain_of(device)->sq);
		wait_event_timeout(member->left,
				   srp_member_state(member) == SRP_STANDALONE,
				   LEAVE_WAIT);
		return len;
	}
	if (kstrtou64(text, 10, &sector))
		return srp_fail(err, 0,
				"write the region's first sector, or none");
	return srp_member_join(member, srp_device_lun(device), sector, err) ?:
									      len;
}

static ssize_t host_show(struct elevator_queue *eq, char *page)
{
	struct srp_device *device = eq->elevator_data;

	return sysfs_emit(page, "%s\n", domain_of(device)->member.name);
}

static ssize_t write_host(struct srp_device *device, const char *text,
			  size_t len, struct srp_error *err)
{
	return srp_member_set_name(&domain_of(device)->member, text, err) ?:
									    len;
}

static ssize_t luns_show(struct elevator_queue *eq, char *page)
{
	unsigned int noio = memalloc_noio_save();
	size_t len;
	char *text = print_luns(eq->elevator_data, &len);

	memalloc_noio_restore(noio);
	if (!text)
		return -ENOMEM;
	len = whole_lines(text, min_t(size_t, len, PAGE_SIZE - 1));
	memcpy(page, text, len);
	kvfree(text);
	return len;
}

static ssize_t write_luns(struct srp_device *device, const char *text,
			  size_t len, struct srp_error *err)
{
	char name[DISK_NAME_LEN];
	size_t end = strcspn(text, "\n ");

	if ((*text != '+' && *text != '-') || end < 2 || end > sizeof(name) ||
	    *skip_spaces(text + end))
		return srp_fail(err, 0, "write +DISK or -DISK, such as +dm-3");
	strscpy(name, text + 1, end);
	if (*text == '-')
		return srp_roster_remove(domain_of(device), name, err) ?: len;
	return srp_roster_add(domain_of(device), device->disk, name, err) ?:
									    len;
}

static ssize_t state_show(struct elevator_queue *eq, char *page)
{
	static const char *const names[] = {
		[SRP_STANDALONE] = "standalone",
		[SRP_JOINING] = "joining",
		[SRP_JOINED] = "joined",
		[SRP_ISOLATED] = "isolated",
	};
	struct srp_device *device = eq->elevator_data;

	return sysfs_emit(page, "%s\n",
			  names[srp_member_state(&domain_of(device)->member)]);
}

static ssize_t depth_show(struct elevator_queue *eq, char *page)
{
	struct srp_device *device = eq->elevator_data;

	return sysfs_emit(page, "%u\n",
			  srp_queue_depth(&domain_of(device)->sq));
}

static ssize_t error_show(struct elevator_queue *eq, char *page)
{
	struct srp_device *device = eq->elevator_data;
	struct srp_member *member = &domain_of(device)->member;
	const char *text = device->files->refusal.text;
	ssize_t len;

	mutex_lock(&member->mutex);
	if (*member->trouble && (!*text || member->state == SRP_ISOLATED))
		text = member->trouble;
	if (!*text && member->state == SRP_STANDALONE && member->lingering)
		text = SRP_STALLED;
	len = *text ? sysfs_emit(page, "%s\n", text) : 0;
	mutex_unlock(&member->mutex);
	return len;
}

/* What every write has in common. */
static ssize_t store(struct elevator_queue *eq, const char *name,
		     const char *text, size_t len,
		     ssize_t (*write)(struct srp_device *, const char *, size_t,
				      struct srp_error *))
{
	struct srp_device *device = eq->elevator_data;
	struct srp_error *err = &device->files->refusal;
	unsigned int noio;
	ssize_t ret;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	noio = memalloc_noio_save();
	ret = write(device, text, len, err);
	memalloc_noio_restore(noio);

	if (ret >= 0) {
		err->text[0] = '\0';
		srp_queue_kick(&domain_of(device)->sq);
	} else if (err->line > 1) {
		pr_warn("srp %s: %s: line %u: %s\n", device->disk->disk_name,
			name, err->line, err->text);
	} else {
		pr_warn("srp %s: %s: %s\n", device->disk->disk_name, name,
			err->text);
	}
	return ret;
}

static ssize_t policy_store(struct elevator_queue *eq, const char *text,
			    size_t len)
{
	return store(eq, "policy", text, len, write_policy);
}

static ssize_t replace_store(struct elevator_queue *eq, const char *text,
			     size_t len)
{
	return store(eq, "replace", text, len, write_replace);
}

static ssize_t region_store(struct elevator_queue *eq, const char *text,
			    size_t len)
{
	return store(eq, "region", text, len, write_region);
}

static ssize_t host_store(struct elevator_queue *eq, const char *text,
			  size_t len)
{
	return store(eq, "host", text, len, write_host);
}

static ssize_t luns_store(struct elevator_queue *eq, const char *text,
			  size_t len)
{
	return store(eq, "luns", text, len, write_luns);
}

struct elv_fs_entry srp_attrs[] = {
	__ATTR_RW(policy), __ATTR_RW(region),  __ATTR_RW(host),
	__ATTR_RO(state),  __ATTR_RO(depth),   __ATTR_RO(error),
	__ATTR_RW(luns),   __ATTR_WO(replace), __ATTR_NULL,
};

static void drop_snapshot(struct reader *reader)
{
	kvfree(reader->data);
	reader->data = NULL;
}

static u64 keep_rank(const struct reader *reader)
{
	return reader->last_ns | (reader->data ? BIT_ULL(63) : 0);
}

/* The place of @filp, or else the one that is least needed. */
static struct reader *find_reader(struct long_file *file,
				  const struct file *filp)
{
	struct reader *spare = file->readers;

	for (int i = 0; i < MAX_READERS; i++) {
		struct reader *reader = &file->readers[i];

		if (reader->filp == filp)
			return reader;
		if (keep_rank(reader) < keep_rank(spare))
			spare = reader;
	}
	return spare;
}

static ssize_t read_snapshot(struct long_file *file, const struct file *filp,
			     char *buf, loff_t offset, size_t len)
{
	struct reader *reader = find_reader(file, filp);

	if (!offset) {
		drop_snapshot(reader);
		reader->data = file->snapshot(file->device, &reader->size);
		reader->filp = reader->data ? filp : NULL;
		if (!reader->data)
			return -ENOMEM;
	}
	if (reader->filp != filp || (!reader->data && offset < reader->size))
		return -ESTALE;
	if (offset >= reader->size) {
		drop_snapshot(reader);
		return 0;
	}

	reader->last_ns = ktime_get_ns();
	len = min_t(size_t, len, reader->size - offset);
	if (file->text && len == PAGE_SIZE)
		len = whole_lines(reader->data + offset, len) ?: len;
	memcpy(buf, reader->data + offset, len);
	return len;
}

static ssize_t read_long(struct file *filp, struct kobject *kobj,
			 srp_bin_attr_t *attr, char *buf, loff_t offset,
			 size_t len)
{
	struct long_file *file = container_of(attr, struct long_file, attr);
	unsigned int noio = memalloc_noio_save();
	ssize_t ret;

	mutex_lock(&file->mutex);
	ret = read_snapshot(file, filp, buf, offset, len);
	mutex_unlock(&file->mutex);
	memalloc_noio_restore(noio);
	return ret;
}

static int add_long(struct srp_device *device, struct long_file *file,
		    const char *name,
		    void *(*snapshot)(struct srp_device *, size_t *))
{
	sysfs_bin_attr_init(&file->attr);
	file->attr.attr.name = name;
	file->attr.attr.mode = 0444;
	file->attr.read = read_long;
	file->device = device;
	file->snapshot = snapshot;
	mutex_init(&file->mutex);
	return sysfs_create_bin_file(device->files->dir, &file->attr);
}

int srp_sysfs_add(struct srp_device *device)
{
	struct srp_files *files = kzalloc(sizeof(*files), GFP_KERNEL);
	int ret = -ENOMEM;

	if (!files)
		return ret;
	device->files = files;
	files->policy.text = true;
	files->luns.text = true;
	files->counters.text = true;
	files->dir = kobject_create_and_add("srp",
					    &disk_to_dev(device->disk)->kobj);
	if (files->dir)
		ret = add_long(device, &files->policy, "policy", print_policy);
	if (!ret)
		ret = add_long(device, &files->report, "report", encode_report);
	if (!ret)
		ret = add_long(device, &files->luns, "luns", print_luns);
	if (!ret)
		ret = add_long(device, &files->counters, "counters",
			       print_counters);
	if (ret)
		srp_sysfs_remove(device);
	return ret;
}

void srp_sysfs_remove(struct srp_device *device)
{
	struct srp_files *files = device->files;

	/* This waits for readers. */
	kobject_del(files->dir);
	kobject_put(files->dir);
	for (int i = 0; i < MAX_READERS; i++) {
		drop_snapshot(&files->policy.readers[i]);
		drop_snapshot(&files->report.readers[i]);
		drop_snapshot(&files->luns.readers[i]);
		drop_snapshot(&files->counters.readers[i]);
	}
	srp_draft_drop(&files->draft);
	kfree(files);
}
