// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A host's beginning and end.
 *
 * The elevator is set up and torn down with its queue frozen, so neither may
 * wait for anything that could need that queue. Starting a thread can reclaim
 * memory, and the thread may be submitting region IO when it is told to stop.
 * Both are therefore left to a workqueue, and a host outlives its elevator.
 */
#include <linux/kthread.h>
#include <linux/sched/mm.h>
#include <linux/wait_bit.h>

#include "kernel/control/device.h"

/* Far longer than the block layer takes to put an elevator back. */
#define PARK_TIME (60 * HZ)

static struct workqueue_struct *host_wq;

static atomic_t nr_hosts;
static DEFINE_SPINLOCK(parked_lock);
static LIST_HEAD(parked_hosts);

static void start_host(struct work_struct *work)
{
	struct srp_host *host = container_of(work, struct srp_host,
					     start_work.work);
	struct task_struct *thread = kthread_create(srp_control_run,
						    &host->control, "srp/%s",
						    host->disk_name);

	if (IS_ERR(thread)) {
		pr_warn_ratelimited("srp %s: cannot start its thread: %pe\n",
				    host->disk_name, thread);
		queue_delayed_work(host_wq, &host->start_work, HZ);
		return;
	}
	WRITE_ONCE(host->sq.controller, thread);
	wake_up_process(thread);
}

static void free_host(struct srp_host *host)
{
	srp_control_release(&host->control);
	srp_workloads_release(&host->workloads);
	srp_config_release(&host->config);
	kvfree(host);
}

static void end_host(struct work_struct *work)
{
	struct srp_host *host = container_of(work, struct srp_host,
					     end_work.work);
	unsigned int noio = memalloc_noio_save();

	spin_lock(&parked_lock);
	list_del_init(&host->parked);
	spin_unlock(&parked_lock);
	cancel_delayed_work_sync(&host->start_work);
	if (host->sq.controller)
		kthread_stop(host->sq.controller);
	srp_member_release(&host->member);
	free_host(host);
	memalloc_noio_restore(noio);
	if (atomic_dec_and_test(&nr_hosts))
		wake_up_var(&nr_hosts);
}

static struct srp_host *new_host(struct gendisk *disk)
{
	struct srp_host *host = kvzalloc(sizeof(*host), GFP_KERNEL);

	if (!host)
		return NULL;
	host->disk = disk;
	strscpy(host->disk_name, disk->disk_name, sizeof(host->disk_name));
	srp_queue_init(&host->sq, disk);
	if (srp_config_init(&host->config, host->disk_name) ||
	    srp_workloads_init(&host->workloads, &host->sq, &host->config)) {
		free_host(host);
		return NULL;
	}
	srp_member_init(&host->member, &host->config);
	srp_control_init(&host->control, &host->workloads, &host->member);

	atomic_inc(&nr_hosts);
	INIT_LIST_HEAD(&host->parked);
	INIT_DELAYED_WORK(&host->end_work, end_host);
	INIT_DELAYED_WORK(&host->start_work, start_host);
	queue_delayed_work(host_wq, &host->start_work, 0);
	return host;
}

static struct srp_host *unpark_host(struct gendisk *disk)
{
	struct srp_host *host, *found = NULL;

	spin_lock(&parked_lock);
	list_for_each_entry(host, &parked_hosts, parked) {
		if (host->diskseq == disk->diskseq &&
		    cancel_delayed_work(&host->end_work)) {
			list_del_init(&host->parked);
			found = host;
			break;
		}
	}
	spin_unlock(&parked_lock);
	return found;
}

struct srp_host *srp_host_attach(struct gendisk *disk)
{
	struct srp_host *host = unpark_host(disk);

	if (!host)
		return new_host(disk);
	srp_queue_resume(&host->sq, disk->queue);
	srp_workloads_forget_groups(&host->workloads);
	return host;
}

/*
 * Returns at once. The host then leaves its region, if it can, and is freed.
 *
 * But to change the number of hardware queues, the block layer takes the
 * elevator off and puts it back, under the tag set's lock. The policy and the
 * membership must survive that, so the host is then parked for a while.
 */
void srp_host_detach(struct srp_host *host)
{
	struct gendisk *disk = host->disk;
	bool park = srp_holds_mutex(&disk->queue->tag_set->tag_list_lock) &&
		    disk_live(disk);

	srp_queue_stop(&host->sq);
	host->diskseq = disk->diskseq;
	spin_lock(&parked_lock);
	if (park)
		list_add(&host->parked, &parked_hosts);
	queue_delayed_work(host_wq, &host->end_work, park ? PARK_TIME : 0);
	spin_unlock(&parked_lock);
}

int srp_hosts_init(void)
{
	host_wq = alloc_workqueue("srp", WQ_UNBOUND, 0);
	return host_wq ? 0 : -ENOMEM;
}

/* Waits for every host to end. */
void srp_hosts_exit(void)
{
	struct srp_host *host;

	spin_lock(&parked_lock);
	list_for_each_entry(host, &parked_hosts, parked)
		if (cancel_delayed_work(&host->end_work))
			queue_delayed_work(host_wq, &host->end_work, 0);
	spin_unlock(&parked_lock);
	/* A work whose timer has just fired may not have been queued yet. */
	wait_var_event(&nr_hosts, !atomic_read(&nr_hosts));
	destroy_workqueue(host_wq);
}
