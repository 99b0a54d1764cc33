/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_WORKLOADS_H
#define SRP_WORKLOADS_H

#include <linux/hashtable.h>

#include "kernel/config.h"
#include "kernel/io/steering.h"

/* IO must not wait on memory: it falls to the default workload instead. */
#define SRP_GFP_IO_PATH \
	(GFP_NOIO | __GFP_NOMEMALLOC | __GFP_NOWARN | __GFP_NORETRY)

#define SRP_WORKLOAD_HASH_BITS 10

/* A domain's workloads. */
struct srp_workloads {
	struct srp_queue *sq;
	struct srp_config *config;
	/* Guards the table, and changes to the list and to groups. */
	spinlock_t lock;
	struct list_head list; /* only the control thread removes from it */
	u32 last_load_id;
	struct srp_workload *default_workload;
	DECLARE_HASHTABLE(by_id, SRP_WORKLOAD_HASH_BITS);
};

/* No cgroup has such an id. Two volumes may, and differ by their names. */
static inline u64 srp_volume_id(const char *title, size_t len)
{
	return BIT_ULL(63) | ~crc32c(~0U, title, len);
}

int srp_workload_cache_create(void);
void srp_workload_cache_destroy(void);

int srp_workloads_init(struct srp_workloads *all, struct srp_queue *sq,
		       struct srp_config *config);
void srp_workloads_release(struct srp_workloads *all);

struct srp_workload *srp_workload_get(struct srp_workloads *all,
				      const struct srp_ruleset *ruleset, u64 id,
				      const char *name, size_t len);
void srp_workload_put(struct srp_workload *workload);

/* Only its domain's list refers to it: its cgroup or volume has gone, or has a new rule. */
static inline bool srp_workload_orphaned(const struct srp_workload *workload)
{
	return refcount_read(&workload->ref) == 1;
}

/* For the control thread. */
void srp_workload_configure(struct srp_workload *workload,
			    const struct srp_ruleset *ruleset);
int srp_workload_enforce(struct srp_queue *sq, struct srp_workload *workload);
int srp_workload_rest(struct srp_workloads *all, struct srp_workload *workload,
		      const struct srp_ruleset *ruleset);
bool srp_workload_reap(struct srp_workloads *all,
		       struct srp_workload *workload);

#endif
