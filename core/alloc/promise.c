// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Promises that need a short queue: a latency target, or the reservation of a
 * workload that sends too few requests at once to reach it.
 *
 * Its time in the scheduler is cured by its place in the tree. Its time in the array
 * is cured only by a smaller Q, so its host says how much Q it can bear, and cuts
 * that while the promise is missed. A cut that does not make its IO quicker only
 * idles the array: the host then gives up for a while, and says so.
 */
#include "core/alloc/promise.h"

/* A miss is what is needed over what is had, in thousandths. These leave a margin. */
#define TARGET_AIM 1050
#define RESERVATION_AIM 1020
/* A lift aims lower still, so that Q is cut only where no lift is enough. */
#define LIFT_AIM 1500

/* Q grows again, by an eighth at most, while the miss is under these. */
#define TARGET_EASE 850
#define RESERVATION_EASE 980
#define GROWTH_PART 8

/* A cut by this much must make IO 5% quicker. One that did may be bolder next. */
#define TRIAL_CUT 1500
#define BOLD_CUT 3000
#define PROGRESS_PART 20
#define REST_PERIODS 64

/* With less than about one request outstanding, a workload pauses by choice. */
#define BUSY_DEPTH (SRP_MILLI * 9 / 10)

static u64 mean_ns(const struct srp_load *load)
{
	return load->device_ns + (u64)load->queue_us * NSEC_PER_USEC;
}

/* A workload's latency falls as its rate rises, until it no longer waits. */
static u64 lift_needed(const struct srp_node *node)
{
	const struct srp_load *load = node->load;
	u64 need = srp_scale(load->rate, (u64)load->tail_us * LIFT_AIM,
			     load->target_us * SRP_MILLI);

	return clamp(need, node->floor, node->ceiling) - node->floor;
}

/* Half of a lift would take from the others, and still miss the target. */
void srp_targets_lift(struct srp_tree *tree)
{
	struct srp_node *node;

	if (!tree->any_target)
		return;
	srp_for_each_workload(node, tree) {
		const struct srp_load *load = node->load;
		bool hopeless = load->flags & SRP_LOAD_GIVEN_UP &&
				load->device_ns / NSEC_PER_USEC >
					load->target_us;

		if (load->target_us && !hopeless &&
		    lift_needed(node) <= srp_tree_room(tree, node))
			srp_tree_lift(tree, node, lift_needed(node));
	}
}

/* Just after Q has moved, the tail still shows the time before, but the mean does not. */
static u64 target_miss(struct srp_effort *effort, const struct srp_load *load,
		       bool steady)
{
	u64 mean_us = mean_ns(load) / NSEC_PER_USEC + 1;
	u64 tail_us = load->tail_us;

	if (!load->target_us)
		return 0;
	if (steady || !effort->shape)
		effort->shape = min_t(u64, tail_us * SRP_MILLI / mean_us,
				      U32_MAX);
	else
		tail_us = min(tail_us, mean_us * effort->shape / SRP_MILLI);
	return tail_us * TARGET_AIM / load->target_us;
}

/* Whether the workload would do more IO if that were quicker. */
static bool is_eager(struct srp_effort *effort, const struct srp_load *load,
		     const struct srp_setting *setting)
{
	bool slowed = effort->during < effort->before - effort->before / 8;

	effort->before /= 2;
	effort->during /= 2;
	if (!setting->ceiling &&
	    !(setting->array->automatic &&
	      (slowed || effort->most_depth || effort->rest)))
		return false;
	return !(load->flags & SRP_LOAD_AT_LIMIT) &&
	       srp_outstanding(load->raw_rate, mean_ns(load)) >= BUSY_DEPTH;
}

/* The worst of its own and its pools'. The root's is nobody's due. */
static u64 reservation_miss(const struct srp_node *node,
			    const struct srp_setting *setting)
{
	const struct srp_tree *tree = setting->tree;
	u64 lacking = 0, miss = 0;

	if (setting->ceiling)
		lacking = node->ceiling -
			  min(srp_scale(node->load->rate, setting->ceiling,
					setting->outstanding + 1),
			      node->ceiling);
	for (; node != tree->nodes; node = &tree->nodes[node->parent]) {
		u64 could = node->ceiling - min(lacking, node->ceiling);

		if (!node->implied && node->ceiling < node->limit)
			miss = max(miss, srp_scale(node->reservation,
						   RESERVATION_AIM, could + 1));
	}
	return miss;
}

/* The part of Q that the reservations fill is theirs, with a margin. */
static u64 least_depth(const struct srp_setting *setting)
{
	const struct srp_array *array = setting->array;

	return max(SRP_MILLI,
		   srp_scale(array->depth, setting->tree->reserved * 9 / 8,
			     array->capacity));
}

static void relax(struct srp_effort *effort, const struct srp_array *array,
		  u64 miss)
{
	u64 depth = effort->most_depth;

	depth = min(depth + depth / GROWTH_PART,
		    srp_scale(depth, SRP_MILLI, miss + 1));
	effort->most_depth = depth < 2 * array->unpromised_depth ? depth : 0;
}

/* Returns whether there is any use in going on. */
static bool cut(struct srp_effort *effort, u64 miss, u32 pace_ns,
		const struct srp_setting *setting)
{
	const struct srp_array *array = setting->array;
	u64 depth = min(array->depth, array->outstanding), most = TRIAL_CUT;

	/* The probes go first, which costs no throughput. */
	if (array->probing) {
		effort->most_depth = clamp(array->outstanding * 7 / 8,
					   SRP_MILLI, 2 * array->depth - 1);
		return true;
	}
	if (effort->tried_depth * SRP_MILLI >= depth * (TRIAL_CUT - 100)) {
		if (pace_ns >
		    effort->tried_ns - effort->tried_ns / PROGRESS_PART)
			return false;
		most = BOLD_CUT;
		effort->tried_depth = 0;
	}
	if (effort->tried_depth < depth) {
		effort->tried_depth = depth;
		effort->tried_ns = pace_ns;
	}
	depth = depth * SRP_MILLI / min(miss, most);
	effort->most_depth = max(depth, least_depth(setting));
	return effort->most_depth < array->depth;
}

/* Its time is spent in the scheduler, where no cut in Q can help. */
static bool awaits_lift(const struct srp_node *node)
{
	return srp_load_held(node->load) && node->floor < node->ceiling &&
	       node->load->device_ns < mean_ns(node->load) / 2;
}

/* Once a period, for each of the host's own workloads. Returns whether it has given up. */
bool srp_promise_pursue(struct srp_effort *effort, const struct srp_node *node,
			const struct srp_setting *setting)
{
	const struct srp_array *array = setting->array;
	const struct srp_load *load = node->load;
	u64 late = target_miss(effort, load, setting->steady), scant = 0;
	u64 pace_ns = mean_ns(load);

	if (is_eager(effort, load, setting))
		scant = reservation_miss(node, setting);
	if (scant > late)
		pace_ns = NSEC_PER_SEC * SRP_MILLI / (load->rate + 1);

	if (late <= SRP_MILLI && scant <= SRP_MILLI) {
		effort->tried_depth = 0;
		effort->rest -= effort->rest != 0;
		if (effort->most_depth && late < TARGET_EASE &&
		    scant < RESERVATION_EASE)
			relax(effort, array, max(late, scant));
		return false;
	}
	if (effort->rest) {
		effort->rest--;
		return true;
	}
	if (setting->early && !effort->most_depth)
		return false;
	if (late > scant && awaits_lift(node)) {
		if (!lift_needed(node))
			return false;
	} else if (array->nr_loads > 1 && !(load->flags & SRP_LOAD_AT_LIMIT) &&
		   cut(effort, max(late, scant), min_t(u64, pace_ns, U32_MAX),
		       setting)) {
		return false;
	}
	effort->rest = effort->most_depth ? REST_PERIODS : 0;
	effort->most_depth = 0;
	effort->tried_depth = 0;
	return true;
}
