// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A domain's beginning and end.
 *
 * It begins with a queue frozen. Starting a thread can reclaim memory, and so
 * wait for that queue, and is left to a workqueue.
 */
#include <linux/kthread.h>
#include <linux/wait_bit.h>

#include "kernel/control/domain.h"
#include "kernel/io/ports.h"
#include "kernel/io/release.h"
#include "kernel/io/wake.h"

struct workqueue_struct *srp_domain_wq;

static atomic_t nr_domains;

static void start_controller(struct work_struct *work)
{
	struct srp_domain *domain = container_of(work, struct srp_domain,
						 start_work.work);
	struct task_struct *thread = kthread_create(srp_control_run,
						    &domain->control, "srp/%s",
						    domain->name);

	if (IS_ERR(thread)) {
		pr_warn_ratelimited("srp %s: cannot start its thread: %pe\n",
				    domain->name, thread);
		queue_delayed_work(srp_domain_wq, &domain->start_work, HZ);
		return;
	}
	WRITE_ONCE(domain->sq.controller, thread);
	wake_up_process(thread);
}

static void free_domain(struct srp_domain *domain)
{
	srp_control_release(&domain->control);
	srp_workloads_release(&domain->workloads);
	srp_config_release(&domain->config);
	srp_flight_release(&domain->sq.flight);
	kvfree(domain);
}

/* It has no LUN yet, but is named after @disk. */
struct srp_domain *srp_domain_new(struct gendisk *disk)
{
	struct srp_domain *domain = kvzalloc(sizeof(*domain), GFP_KERNEL);

	if (!domain)
		return NULL;
	strscpy(domain->name, disk->disk_name, sizeof(domain->name));
	if (srp_queue_init(&domain->sq, disk_devt(disk), srp_release)) {
		kvfree(domain);
		return NULL;
	}
	srp_queue_set_defaults(&domain->sq);
	if (srp_config_init(&domain->config, domain->name) ||
	    srp_workloads_init(&domain->workloads, &domain->sq,
			       &domain->config)) {
		free_domain(domain);
		return NULL;
	}
	srp_member_init(&domain->member, &domain->config, &domain->sq.exempt);
	srp_volumes_init(&domain->volumes, &domain->workloads);
	srp_control_init(&domain->control, &domain->volumes, &domain->member);

	atomic_inc(&nr_domains);
	refcount_set(&domain->ref, 1);
	INIT_LIST_HEAD(&domain->entries);
	INIT_DELAYED_WORK(&domain->start_work, start_controller);
	queue_delayed_work(srp_domain_wq, &domain->start_work, 0);
	return domain;
}

/* The last one leaves the region, if it can, and may wait for the LUN. */
void srp_domain_put(struct srp_domain *domain)
{
	if (!refcount_dec_and_test(&domain->ref))
		return;
	cancel_delayed_work_sync(&domain->start_work);
	if (domain->sq.controller)
		kthread_stop(domain->sq.controller);
	srp_member_release(&domain->member);
	srp_queue_quiesce(&domain->sq);
	free_domain(domain);
	if (atomic_dec_and_test(&nr_domains))
		wake_up_var(&nr_domains);
}

int srp_domains_init(void)
{
	srp_domain_wq = alloc_workqueue("srp", WQ_UNBOUND, 0);
	return srp_domain_wq ? 0 : -ENOMEM;
}

/* Waits for every domain to end. */
void srp_domains_exit(void)
{
	wait_var_event(&nr_domains, !atomic_read(&nr_domains));
	destroy_workqueue(srp_domain_wq);
}
