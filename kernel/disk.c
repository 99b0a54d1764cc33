// SPDX-License-Identifier: GPL-2.0-or-later
/* Finding disks by name. Each comes with a reference on it and on its driver. */
#include <linux/module.h>

#include "kernel/disk.h"

/* Returns a whole disk, or NULL. @any leads to the class, which is not exported. */
struct gendisk *srp_disk_find(struct gendisk *any, const char *name)
{
	struct device *dev = class_find_device_by_name(disk_to_dev(any)->class,
						       name);

	if (!dev)
		return NULL;
	if (bdev_is_partition(dev_to_bdev(dev)) ||
	    !try_module_get(dev_to_disk(dev)->fops->owner)) {
		put_device(dev);
		return NULL;
	}
	return dev_to_disk(dev);
}

/* A name can pass to another disk. */
bool srp_disk_gone(struct gendisk *any, const char *name, u64 diskseq)
{
	struct gendisk *disk = srp_disk_find(any, name);
	bool gone = !disk || disk->diskseq != diskseq;

	if (disk)
		srp_disk_put(disk);
	return gone;
}

/* A path's namespace, or NULL. The driver tells which that is only by the name. */
struct gendisk *srp_disk_head(struct gendisk *path)
{
	unsigned int subsystem, controller, namespace;
	char name[DISK_NAME_LEN];

	if (sscanf(path->disk_name, "nvme%uc%un%u", &subsystem, &controller,
		   &namespace) != 3)
		return NULL;
	snprintf(name, sizeof(name), "nvme%un%u", subsystem, namespace);
	return srp_disk_find(path, name);
}

void srp_disk_put(struct gendisk *disk)
{
	struct module *driver = disk->fops->owner;

	put_device(disk_to_dev(disk));
	module_put(driver);
}
