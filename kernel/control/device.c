// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A device's beginning and end.
 *
 * The elevator is torn down with its queue frozen, so it may not wait for anything
 * that could need that queue, as the release work and the control thread do. That
 * is left to a workqueue, and a device outlives its elevator.
 */
#include <linux/sched/mm.h>

#include "kernel/control/device.h"
#include "kernel/disk.h"

/* How often a lingering device looks whether its elevator may still come back. */
#define LINGER_POLL (HZ / 10)

/* The tag set is its driver's, and is there only for as long as the queue is live. */
static bool may_come_back(struct request_queue *q)
{
	bool updating;

	if (!percpu_ref_tryget_live(&q->q_usage_counter))
		return !blk_queue_dying(q);
	updating = mutex_is_locked(&q->tag_set->tag_list_lock);
	percpu_ref_put(&q->q_usage_counter);
	return updating;
}

static void end_device(struct work_struct *work)
{
	struct srp_device *device = container_of(work, struct srp_device,
						 end_work.work);
	unsigned int noio;

	if (device->lingering && may_come_back(device->q)) {
		queue_delayed_work(srp_domain_wq, &device->end_work,
				   LINGER_POLL);
		return;
	}
	noio = memalloc_noio_save();
	if (device->lingering)
		srp_roster_depart(&device->seat);
	srp_hook_release(&device->hook);
	srp_seat_release(&device->seat);
	blk_put_queue(device->q);
	kfree(device);
	memalloc_noio_restore(noio);
}

/* Returns the device, or an error pointer. */
struct srp_device *srp_device_attach(struct gendisk *disk,
				     struct rq_qos_ops *ops)
{
	struct srp_device *device = kzalloc(sizeof(*device), GFP_KERNEL);
	int ret = -ENOMEM;

	if (!device || !blk_get_queue(disk->queue))
		goto free;
	ret = srp_roster_attach(&device->seat, disk, &device->port);
	if (ret)
		goto put_queue;
	device->disk = disk;
	device->q = disk->queue;
	device->is_path = srp_disk_is_path(disk);
	srp_groups_init(&device->groups, &device->seat.domain->workloads);
	srp_hook_init(&device->hook, disk, ops);
	INIT_DELAYED_WORK(&device->end_work, end_device);
	return device;

put_queue:
	blk_put_queue(disk->queue);
free:
	kfree(device);
	return ERR_PTR(ret);
}

/* Ends the scheduling of its IO, so that its groups can go. */
void srp_device_stop(struct srp_device *device)
{
	srp_roster_detach(&device->seat, device->disk, &device->port);
}

/*
 * Comes after srp_device_stop(), and returns at once. A domain ends with its last
 * device.
 *
 * But to change the number of hardware queues, the block layer takes the
 * elevator off and puts it back, under the tag set's lock. The domain must survive
 * that, so the device lingers for as long as that lock is held, by anyone.
 */
void srp_device_detach(struct srp_device *device)
{
	device->lingering =
		mutex_is_locked(&device->q->tag_set->tag_list_lock) &&
		!srp_disk_dead(device->disk);
	if (!device->lingering)
		srp_roster_depart(&device->seat);
	queue_delayed_work(srp_domain_wq, &device->end_work, 0);
}
