// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An NVMe namespace's paths: spreading held IO over them, and telling udev of new ones.
 *
 * A new path carries IO at once, with no scheduler, and the kernel sends no event
 * for it. Nor can a module select a scheduler. So srp sends a change event for the
 * namespace, on which its udev rule does that.
 */
#include <linux/nvme_ioctl.h>
#include <linux/random.h>
#include <linux/sched/mm.h>

#include "compat/block.h"
#include "kernel/disk.h"
#include "kernel/paths.h"

static bool watching;

/*
 * A held bio passes the namespace twice. Under round-robin all could so arrive by one
 * path, and leave by the other. Asking for the ID does no IO, but skips a path.
 */
void srp_paths_shuffle(struct gendisk *head)
{
	if (get_random_u8() & 1)
		head->fops->ioctl(head->part0, 0, NVME_IOCTL_ID, 0);
}

static int announce(SRP_CLASS_ADD_PARAMS)
{
	struct gendisk *head;
	unsigned int noio;

	if (!READ_ONCE(watching) || !srp_disk_is_path(dev_to_disk(dev)))
		return 0;
	head = srp_disk_head(dev_to_disk(dev));
	if (!head)
		return 0;
	noio = memalloc_noio_save();
	kobject_uevent(&disk_to_dev(head)->kobj, KOBJ_CHANGE);
	memalloc_noio_restore(noio);
	srp_disk_put(head);
	return 0;
}

static struct class_interface interface = { .add_dev = announce };

static void begin_watching(struct work_struct *work)
{
	WRITE_ONCE(watching, !class_interface_register(&interface));
}

static DECLARE_WORK(begin_work, begin_watching);

/* Only a disk leads to the class of disks. Its queue may be frozen. */
void srp_paths_watch(struct gendisk *any)
{
	if (!cmpxchg(&interface.class, NULL, disk_to_dev(any)->class))
		schedule_work(&begin_work);
}

void srp_paths_exit(void)
{
	flush_work(&begin_work);
	if (watching)
		class_interface_unregister(&interface);
}
