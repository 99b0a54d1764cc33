// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One step of the control loop: reports and a policy in, rates and depths out.
 *
 *   steer   move the array's depth Q toward the latency threshold
 *   divide  share the array's capacity out down the tree of pools
 *   grant   turn that into rates and caps for the host's own workloads,
 *           and into its own part of Q
 *
 * The results depend only on the input and on the struct srp_step, and nothing
 * else is written. So hosts that have read the same reports agree without
 * talking, and srpctl and the tests get the very numbers that the module does.
 */
#include "core/alloc/tiers.h"
#include "core/alloc/tuning.h"
#include "core/control/step.h"

/* What the journal is sure of even when reservations take the whole array. */
#define URGENT_RESERVED_PART 32
#define MIN_URGENT_RESERVED (16 * SRP_MILLI)

static u64 threshold_ns(const struct srp_step_input *in)
{
	return in->policy->lun.value[SRP_KEY_LATENCY] ?: SRP_DEFAULT_LATENCY_NS;
}

static void list_hosts(struct srp_step *step, const struct srp_step_input *in)
{
	step->nr_hosts = 0;
	if (in->own) {
		step->own = *in->own;
		step->hosts[step->nr_hosts++] = &step->own;
	}
	for (u32 i = 0; i < in->nr_peers; i++)
		step->hosts[step->nr_hosts++] = in->peers[i];
}

static void steer(struct srp_step *step, const struct srp_step_input *in)
{
	struct srp_report *own = &step->own;
	struct srp_total total = { 0 };

	/* A newcomer's Q says nothing about this array. */
	if (in->nr_peers && in->state == SRP_JOINING)
		own->array_depth = 0;
	srp_array_update(&step->array, step->hosts, step->nr_hosts,
			 threshold_ns(in));
	/* A tiered LUN is not steered by Q, which therefore shows nothing. */
	if (srp_policy_tiered(in->policy))
		step->array.outside_load = false;
	if (!in->own)
		return;

	own->array_depth = step->array.view;
	own->capacity = step->array.capacity;
	srp_total_add_host(&total, own);
	own->slowness = srp_slowness(&step->path, own->slowness,
				     srp_total_device_ns(&total),
				     step->array.latency_ns);
}

static int divide(struct srp_step *step, const struct srp_step_input *in)
{
	struct srp_tree *tree = &step->tree;

	if (srp_tree_build(tree, in->policy, step->hosts, step->nr_hosts))
		return -ENOMEM;
	if (in->own && srp_pool_caps_divide(&step->pool_caps, tree, in->policy))
		return -ENOMEM;
	if (srp_tree_tiered(tree)) {
		srp_tiers_blur(tree);
		srp_tiers_allocate(tree, SRP_MAX_RATE);
	} else {
		srp_tree_allocate(tree, step->array.capacity);
	}
	step->congested_priority = srp_congested_priority(
		step->hosts, step->nr_hosts, &step->array, threshold_ns(in));
	return 0;
}

/* A tuned limit moves once for each @fresh reading of the peers. */
static u64 tuned_limit(const struct srp_step *step, const struct srp_load *load,
		       const struct srp_pool_cap *pool_cap, bool fresh)
{
	const struct srp_tuning_range range = {
		max(pool_cap->floor_bytes_sec,
		    load->rule->value[SRP_KEY_MIN_BYTES]),
		srp_entry_cap(load->rule, SRP_CAP_BYTES),
	};

	if (!fresh && load->priority != SRP_NO_PRIORITY)
		return load->tuned_bytes_sec;
	return srp_tune(load, step->congested_priority, range);
}

/* The least of its own caps, its tuned limit and its part of its pools'. */
static void choose_caps(struct srp_grant *grant, const struct srp_entry *rule,
			const struct srp_pool_cap *pool_cap)
{
	grant->pool_capped = 0;
	for (int cap = 0; cap < SRP_NR_CAPS; cap++) {
		u64 own = srp_entry_cap(rule, cap);

		if (cap == SRP_CAP_BYTES && grant->tuned_bytes_sec)
			own = min(own, grant->tuned_bytes_sec);
		if (pool_cap->caps.of[cap] < own)
			grant->pool_capped |= BIT(cap);
		grant->caps.of[cap] = min(own, pool_cap->caps.of[cap]);
	}
}

static int make_room(struct srp_step *step)
{
	u32 nr = step->own.nr_loads;

	if (nr <= step->grants_room)
		return 0;
	nr += nr / 4;
	kvfree(step->grants);
	step->grants = kvcalloc(nr, sizeof(*step->grants), GFP_KERNEL);
	step->grants_room = step->grants ? nr : 0;
	return step->grants ? 0 : -ENOMEM;
}

/* Metadata and swap weigh as much as all else on the host. */
static void grant_rates(struct srp_step *step, bool fresh)
{
	const struct srp_tree *tree = &step->tree;

	step->entitled = 0;
	for (u32 i = 0; i < step->own.nr_loads; i++) {
		const struct srp_node *node = &tree->nodes[tree->nr_pools + i];
		struct srp_grant *grant = &step->grants[i];
		struct srp_pool_cap pool_cap;

		pool_cap = srp_pool_cap_of(&step->pool_caps, i);
		grant->rates = srp_node_rates(tree, node);
		grant->tuned_bytes_sec = tuned_limit(step, node->load,
						     &pool_cap, fresh);
		choose_caps(grant, node->load->rule, &pool_cap);
		step->entitled += node->dynamic[SRP_ENTITLED];
		cond_resched();
	}
	step->urgent = (struct srp_rates){
		.reservation = max(step->entitled / URGENT_RESERVED_PART,
				   MIN_URGENT_RESERVED),
		.limit = SRP_UNLIMITED,
		.weight = max(step->entitled, MIN_URGENT_RESERVED),
	};
}

/*
 * An isolated host keeps to the depth that it had. One that was idle had next
 * to none, and may take an equal part of Q.
 */
static void grant_depth(struct srp_step *step, const struct srp_step_input *in)
{
	struct srp_depths *depths = &step->depths, *most = &step->isolated;

	if (srp_tree_tiered(&step->tree))
		*depths = srp_tiers_depths(&step->tree, 0, &in->policy->lun);
	else
		*depths = srp_host_depths(&step->tree, 0, step->array.depth);

	if (in->state == SRP_ISOLATED) {
		depths->shared = min(depths->shared, most->shared);
		depths->reserved = min(depths->reserved, most->reserved);
	} else if (step->own.nr_loads) {
		*most = *depths;
	} else {
		most->shared = step->array.depth / step->nr_hosts;
		most->reserved = most->shared;
	}
	step->own.depth = depths->shared;
}

/* Fails only for want of memory. Then just the array and own are up to date. */
int srp_step(struct srp_step *step, const struct srp_step_input *in)
{
	list_hosts(step, in);
	if (in->fresh)
		steer(step, in);
	if (divide(step, in))
		return -ENOMEM;
	if (!in->own)
		return 0;
	if (make_room(step))
		return -ENOMEM;
	grant_rates(step, in->fresh);
	grant_depth(step, in);
	return 0;
}

void srp_step_init(struct srp_step *step)
{
	memset(step, 0, sizeof(*step));
	srp_array_update(&step->array, NULL, 0, SRP_DEFAULT_LATENCY_NS);
}

void srp_step_release(struct srp_step *step)
{
	srp_tree_release(&step->tree);
	srp_pool_caps_release(&step->pool_caps);
	kvfree(step->grants);
}
