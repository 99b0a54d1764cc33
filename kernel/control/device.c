// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A device's beginning and end.
 *
 * The elevator is set up and torn down with its queue frozen, so neither may
 * wait for anything that could need that queue. Starting a thread can reclaim
 * memory, and the thread may be submitting region IO when it is told to stop.
 * Both are therefore left to a workqueue, and a device outlives its elevator.
 */
#include <linux/kthread.h>
#include <linux/sched/mm.h>
#include <linux/wait_bit.h>

#include "kernel/control/device.h"

/* How often a parked device looks whether its elevator may still come back. */
#define PARK_POLL (HZ / 10)

static struct workqueue_struct *device_wq;

static atomic_t nr_devices;
static DEFINE_SPINLOCK(parked_lock);
static LIST_HEAD(parked_devices);

static void start_device(struct work_struct *work)
{
	struct srp_device *device = container_of(work, struct srp_device,
						 start_work.work);
	struct task_struct *thread = kthread_create(srp_control_run,
						    &device->control, "srp/%s",
						    device->disk_name);

	if (IS_ERR(thread)) {
		pr_warn_ratelimited("srp %s: cannot start its thread: %pe\n",
				    device->disk_name, thread);
		queue_delayed_work(device_wq, &device->start_work, HZ);
		return;
	}
	WRITE_ONCE(device->sq.controller, thread);
	wake_up_process(thread);
}

static void free_device(struct srp_device *device)
{
	srp_control_release(&device->control);
	srp_workloads_release(&device->workloads);
	srp_config_release(&device->config);
	blk_put_queue(device->q);
	kvfree(device);
}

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

/* Once this is true, nothing else can find the device. */
static bool is_at_its_end(struct srp_device *device)
{
	bool at_end = false;

	spin_lock(&parked_lock);
	if (!list_empty(&device->parked) && may_come_back(device->q)) {
		queue_delayed_work(device_wq, &device->end_work, PARK_POLL);
	} else if (!device->attached) {
		list_del_init(&device->parked);
		cancel_delayed_work(&device->end_work);
		at_end = true;
	}
	spin_unlock(&parked_lock);
	return at_end;
}

static void end_device(struct work_struct *work)
{
	struct srp_device *device = container_of(work, struct srp_device,
						 end_work.work);
	unsigned int noio;

	if (!is_at_its_end(device))
		return;
	noio = memalloc_noio_save();
	cancel_delayed_work_sync(&device->start_work);
	if (device->sq.controller)
		kthread_stop(device->sq.controller);
	srp_member_release(&device->member);
	srp_releaser_finish(&device->releaser);
	srp_hook_release(&device->hook);
	free_device(device);
	memalloc_noio_restore(noio);
	if (atomic_dec_and_test(&nr_devices))
		wake_up_var(&nr_devices);
}

static struct srp_device *new_device(struct gendisk *disk,
				     struct rq_qos_ops *ops)
{
	struct srp_device *device = kvzalloc(sizeof(*device), GFP_KERNEL);

	if (!device || !blk_get_queue(disk->queue)) {
		kvfree(device);
		return NULL;
	}
	device->disk = disk;
	device->q = disk->queue;
	device->attached = true;
	strscpy(device->disk_name, disk->disk_name, sizeof(device->disk_name));
	srp_queue_init(&device->sq, disk);
	srp_releaser_init(&device->releaser, &device->sq);
	srp_queue_set_defaults(&device->sq);
	srp_hook_init(&device->hook, disk, ops);
	if (srp_config_init(&device->config, device->disk_name) ||
	    srp_workloads_init(&device->workloads, &device->sq,
			       &device->config)) {
		free_device(device);
		return NULL;
	}
	srp_member_init(&device->member, &device->config, &device->sq.exempt);
	srp_control_init(&device->control, &device->workloads, &device->member);

	atomic_inc(&nr_devices);
	INIT_LIST_HEAD(&device->parked);
	INIT_DELAYED_WORK(&device->end_work, end_device);
	INIT_DELAYED_WORK(&device->start_work, start_device);
	queue_delayed_work(device_wq, &device->start_work, 0);
	return device;
}

static struct srp_device *unpark_device(struct gendisk *disk)
{
	struct srp_device *device, *found = NULL;

	spin_lock(&parked_lock);
	list_for_each_entry(device, &parked_devices, parked) {
		if (device->diskseq == disk->diskseq) {
			list_del_init(&device->parked);
			device->attached = true;
			found = device;
			break;
		}
	}
	spin_unlock(&parked_lock);
	return found;
}

struct srp_device *srp_device_attach(struct gendisk *disk,
				     struct rq_qos_ops *ops)
{
	struct srp_device *device = unpark_device(disk);

	if (!device)
		return new_device(disk, ops);
	srp_queue_resume(&device->sq, disk->queue);
	srp_workloads_forget_groups(&device->workloads);
	return device;
}

/*
 * Comes after srp_queue_stop(), and returns at once. The device then leaves its region, if it can, and is freed.
 *
 * But to change the number of hardware queues, the block layer takes the
 * elevator off and puts it back, under the tag set's lock. The policy and the
 * membership must survive that, so the device is parked for as long as that lock is
 * held, by anyone.
 */
void srp_device_detach(struct srp_device *device)
{
	struct gendisk *disk = device->disk;
	bool park = mutex_is_locked(&disk->queue->tag_set->tag_list_lock) &&
		    disk_live(disk);

	device->diskseq = disk->diskseq;
	spin_lock(&parked_lock);
	device->attached = false;
	if (park)
		list_add(&device->parked, &parked_devices);
	mod_delayed_work(device_wq, &device->end_work, 0);
	spin_unlock(&parked_lock);
}

int srp_devices_init(void)
{
	device_wq = alloc_workqueue("srp", WQ_UNBOUND, 0);
	return device_wq ? 0 : -ENOMEM;
}

/* Waits for every device to end. */
void srp_devices_exit(void)
{
	wait_var_event(&nr_devices, !atomic_read(&nr_devices));
	destroy_workqueue(device_wq);
}
