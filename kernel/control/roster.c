// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which LUN belongs to which domain.
 *
 * A queue never changes its domain. When srp is selected, the queue goes to the
 * domain that has an entry for its LUN, or else to a new one. An entry outlasts the
 * LUN's scheduler, so a LUN that has lost that is seen to be missing, and comes back
 * by selecting srp again. A domain's entries go when its last queue does.
 */
#include "kernel/control/roster.h"
#include "kernel/disk.h"
#include "kernel/io/ports.h"

#define MAX_LINE (DISK_NAME_LEN + 128)

struct entry {
	struct list_head link, domain_link;
	struct srp_domain *domain;
	char name[DISK_NAME_LEN];
	u64 diskseq; /* a name can pass to another disk */
	struct srp_lun *lun; /* while any of its queues is attached */
	unsigned int nr_ports;
	bool leaving; /* goes with its last queue */
};

/* Taken with a queue frozen, so its holders never wait for IO. */
static DEFINE_MUTEX(roster_mutex);
static LIST_HEAD(entries);

static void drop_entry(struct entry *entry)
{
	list_del(&entry->link);
	list_del(&entry->domain_link);
	kfree(entry);
}

static struct entry *find_by_name(const char *name)
{
	struct entry *entry;

	lockdep_assert_held(&roster_mutex);
	list_for_each_entry(entry, &entries, link)
		if (!strcmp(entry->name, name))
			return entry;
	return NULL;
}

static struct entry *find_entry(struct gendisk *disk)
{
	struct entry *entry = find_by_name(disk->disk_name);

	if (entry && !entry->lun && entry->diskseq != disk->diskseq) {
		drop_entry(entry);
		return NULL;
	}
	return entry;
}

static void list_entry_in(struct entry *entry, struct srp_domain *domain,
			  struct gendisk *disk)
{
	entry->domain = domain;
	entry->diskseq = disk->diskseq;
	strscpy(entry->name, disk->disk_name, sizeof(entry->name));
	list_add_tail(&entry->link, &entries);
	list_add_tail(&entry->domain_link, &domain->entries);
}

/* The LUN's entry, with a reference on its domain. NULL without memory. */
static struct entry *get_entry(struct gendisk *disk)
{
	struct entry *entry = find_entry(disk);
	struct srp_domain *domain;

	if (entry) {
		refcount_inc(&entry->domain->ref);
		return entry;
	}
	entry = kzalloc(sizeof(*entry), GFP_KERNEL);
	domain = entry ? srp_domain_new(disk) : NULL;
	if (!domain) {
		kfree(entry);
		return NULL;
	}
	list_entry_in(entry, domain, disk);
	return entry;
}

static void free_lun(struct srp_lun *lun)
{
	if (!lun)
		return;
	if (lun->head)
		srp_disk_put(lun->head);
	srp_flight_release(&lun->flight);
	kfree(lun);
}

static struct srp_lun *new_lun(struct gendisk *disk)
{
	struct srp_lun *lun = kzalloc(sizeof(*lun), GFP_KERNEL);

	if (!lun)
		return ERR_PTR(-ENOMEM);
	if (srp_disk_is_path(disk)) {
		lun->head = srp_disk_head(disk);
		if (!lun->head) {
			pr_warn("srp %s: cannot serve a path whose namespace has no disk\n",
				disk->disk_name);
			kfree(lun);
			return ERR_PTR(-ENODEV);
		}
	}
	if (srp_lun_init(lun, lun->head ?: disk)) {
		free_lun(lun);
		return ERR_PTR(-ENOMEM);
	}
	return lun;
}

/* Adds the queue of @disk to its domain's scheduler, as @port. */
int srp_roster_attach(struct srp_seat *seat, struct gendisk *disk,
		      struct srp_port *port)
{
	struct srp_lun *spare = new_lun(disk);
	struct entry *entry;

	if (IS_ERR(spare))
		return PTR_ERR(spare);
	mutex_lock(&roster_mutex);
	entry = get_entry(spare->head ?: disk);
	if (entry) {
		if (!entry->nr_ports++) {
			swap(entry->lun, spare);
			srp_volumes_add(&entry->domain->volumes, entry->lun);
		}
		entry->domain->nr_present++;
		*seat = (struct srp_seat){ entry->domain, entry->lun };
		srp_queue_add(&entry->domain->sq, port, entry->lun,
			      disk->queue);
	}
	mutex_unlock(&roster_mutex);
	free_lun(spare);
	return entry ? 0 : -ENOMEM;
}

/* The queue still counts as present, and so its domain can be found. */
void srp_roster_detach(struct srp_seat *seat, struct gendisk *disk,
		       struct srp_port *port)
{
	struct entry *entry;

	disk = seat->lun->head ?: disk;
	mutex_lock(&roster_mutex);
	srp_queue_remove(port);
	list_for_each_entry(entry, &seat->domain->entries, domain_link) {
		if (entry->lun != seat->lun)
			continue;
		if (--entry->nr_ports) {
			seat->lun = NULL;
			break;
		}
		srp_volumes_remove(&seat->domain->volumes, entry->lun);
		entry->lun = NULL;
		entry->diskseq = disk->diskseq;
		if (entry->leaving || srp_disk_dead(disk))
			drop_entry(entry);
		break;
	}
	mutex_unlock(&roster_mutex);
}

/* The detached queue is not coming back. */
void srp_roster_depart(struct srp_seat *seat)
{
	struct srp_domain *domain = seat->domain;
	struct entry *entry, *next;

	mutex_lock(&roster_mutex);
	if (!--domain->nr_present)
		list_for_each_entry_safe(entry, next, &domain->entries,
					 domain_link)
			drop_entry(entry);
	mutex_unlock(&roster_mutex);
}

/* After the departure. May wait for its LUN, and for the region's. */
void srp_seat_release(struct srp_seat *seat)
{
	if (seat->lun)
		srp_lun_settle(seat->lun);
	free_lun(seat->lun);
	srp_domain_put(seat->domain);
}

/* Puts the host's latest labels in force in every domain. */
void srp_roster_relabel(void)
{
	struct entry *entry;

	mutex_lock(&roster_mutex);
	list_for_each_entry(entry, &entries, link) {
		if (!list_is_first(&entry->domain_link,
				   &entry->domain->entries))
			continue;
		srp_volumes_follow(&entry->domain->volumes);
		srp_queue_kick(&entry->domain->sq);
	}
	mutex_unlock(&roster_mutex);
}

static int add_entry(struct srp_domain *domain, struct gendisk *disk,
		     struct srp_error *err)
{
	struct entry *entry = find_entry(disk);

	if (entry && entry->domain == domain) {
		entry->leaving = false;
		return 0;
	}
	if (entry && entry->lun) {
		srp_fail(
			err, 0,
			"%s is in the domain of %s: select another scheduler for it first",
			entry->name, entry->domain->name);
		return -EBUSY;
	}
	if (entry)
		drop_entry(entry);
	entry = kzalloc(sizeof(*entry), GFP_KERNEL);
	if (!entry)
		return srp_no_memory(err);
	list_entry_in(entry, domain, disk);
	return 0;
}

/* Has a LUN come into @domain when it next selects srp. */
int srp_roster_add(struct srp_domain *domain, struct gendisk *any,
		   const char *name, struct srp_error *err)
{
	struct gendisk *disk = srp_disk_find(any, name);
	int ret;

	if (!disk) {
		srp_fail(err, 0, "there is no whole disk named %s", name);
		return -ENODEV;
	}
	mutex_lock(&roster_mutex);
	if (srp_disk_is_path(disk))
		ret = srp_fail(err, 0, "%s is a path: name its namespace",
			       name);
	else
		ret = add_entry(domain, disk, err);
	mutex_unlock(&roster_mutex);
	srp_disk_put(disk);
	return ret;
}

/* A LUN that has srp selected stays until it selects another scheduler. */
int srp_roster_remove(struct srp_domain *domain, const char *name,
		      struct srp_error *err)
{
	struct entry *entry;
	int ret = 0;

	mutex_lock(&roster_mutex);
	entry = find_by_name(name);
	if (!entry || entry->domain != domain) {
		srp_fail(err, 0, "%s is not in this domain", name);
		ret = -ENOENT;
	} else if (entry->lun) {
		entry->leaving = true;
	} else {
		drop_entry(entry);
	}
	mutex_unlock(&roster_mutex);
	return ret;
}

static size_t print_entry(char *line, const struct entry *entry)
{
	struct srp_lun_sample sample = {};
	const char *state = "absent";

	if (entry->lun) {
		srp_lun_sample(&entry->domain->sq, entry->lun, &sample);
		state = sample.stalled ? "stalled" :
			sample.lags    ? "lagging" :
					 "ok";
	}
	return scnprintf(
		line, MAX_LINE,
		"%s state=%s queues=%u held=%u in_flight=%u iops=%llu device_usec=%llu\n",
		entry->name, state, entry->nr_ports, sample.held,
		sample.in_flight, sample.period.iops,
		sample.period.lap.mean_ns / NSEC_PER_USEC);
}

/* A line for each LUN. Free it with kvfree(). */
char *srp_roster_print(struct srp_domain *domain, struct gendisk *any,
		       size_t *size)
{
	struct entry *entry, *next;
	size_t room = 1;
	char *text;

	mutex_lock(&roster_mutex);
	list_for_each_entry_safe(entry, next, &domain->entries, domain_link) {
		/* Nothing tells us when a disk that has another scheduler goes. */
		if (!entry->lun &&
		    srp_disk_gone(any, entry->name, entry->diskseq))
			drop_entry(entry);
		else
			room += MAX_LINE;
	}
	*size = 0;
	text = kvmalloc(room, GFP_KERNEL);
	if (text)
		list_for_each_entry(entry, &domain->entries, domain_link)
			*size += print_entry(text + *size, entry);
	mutex_unlock(&roster_mutex);
	return text;
}
