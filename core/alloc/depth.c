// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The array's queue depth Q, and each host's part of it.
 *
 * Hosts cannot schedule each other's IO. But an array serves its queue about in
 * order, so throughput divides as the outstanding requests do. Q is steered so
 * that the array is kept busy at the threshold latency, and is then split so
 * that each host's rate comes to its workloads' entitlements.
 */
#include "core/alloc/depth.h"

/* PARDA's smoothing, in tenths. It also bounds the fall in one bad period. */
#define GAMMA 8

/*
 * However slow the array, or hard an outsider pushes it, Q keeps this much for
 * each busy host. The upper bound lets a large cluster still reach its
 * threshold.
 */
#define LEAST_DEPTH_PER_HOST 4
#define LEAST_DEPTH_LOW 8
#define LEAST_DEPTH_HIGH 32

/* A request's time in the device, per charged IO, relative to the average. */
#define SERVICE_TIME_SHIFT 16
#define SERVICE_TIME_RANGE 64
#define SLOWNESS_RANGE 16
/* A need is a rate times a service time, less this many bits. */
#define NEED_SHIFT 10
#define MAX_NEED (1ULL << 60)

/* What a host whose depth holds nobody back gets beyond its allowances. */
#define HEADROOM_PART 4
#define HEADROOM_DEPTH (2 * SRP_MILLI)

/* What a host that lives on its reservations leaves to them alone. */
#define RESERVED_ONLY_PART 16

/*
 * PARDA moves Q toward Q * threshold / latency. By Little's law the depth
 * sought is at least the delivered rate times the threshold, and only that term
 * may raise Q. So Q does not grow on a quiet LUN, nor fall twice for one stale
 * report of congestion.
 */
static u64 next_depth(u64 depth, u64 raw_rate, u64 latency_ns, u64 threshold_ns)
{
	u64 target = depth * threshold_ns / max(latency_ns, threshold_ns);
	u64 proven = mul_u64_u64_div_u64(raw_rate, threshold_ns, NSEC_PER_SEC);

	return ((10 - GAMMA) * depth + GAMMA * max(target, proven)) / 10;
}

/*
 * Hosts measure over different windows. While load moves between them, some
 * count it twice and some not at all, so their views of Q err in opposite ways.
 * Shares depend on all using the same Q, so each uses the mean. @own stands for
 * the first host's view, and 0 is none.
 */
static u64 mean_view(u64 own, const struct srp_report *const *hosts,
		     u32 nr_hosts)
{
	u32 views = own != 0;
	u64 sum = own;

	for (u32 h = 1; h < nr_hosts; h++) {
		sum += hosts[h]->array_depth;
		views += hosts[h]->array_depth != 0;
	}
	return views ? sum / views : SRP_INITIAL_DEPTH;
}

void srp_array_update(struct srp_array *array,
		      const struct srp_report *const *hosts, u32 nr_hosts,
		      u64 threshold_ns)
{
	u64 own = nr_hosts ? hosts[0]->array_depth : 0;
	u64 depth = mean_view(own, hosts, nr_hosts), least, could;
	struct srp_total total = { 0 };
	u32 busy = 0;
	bool saturated = false;

	for (u32 h = 0; h < nr_hosts; h++) {
		srp_total_add_host(&total, hosts[h]);
		busy += hosts[h]->nr_loads != 0;
		saturated |= (hosts[h]->flags & SRP_HOST_SATURATED) != 0;
	}
	least = SRP_MILLI * clamp_t(u32, busy * LEAST_DEPTH_PER_HOST,
				    LEAST_DEPTH_LOW, LEAST_DEPTH_HIGH);

	array->threshold_ns = threshold_ns;
	array->rate = min(total.rate, SRP_MAX_RATE);
	array->raw_rate = min(total.raw_rate, SRP_MAX_RATE);
	array->latency_ns = srp_total_device_ns(&total);
	array->view = clamp(next_depth(depth, array->raw_rate,
				       array->latency_ns, threshold_ns),
			    least, SRP_MAX_DEPTH);
	array->depth = clamp(mean_view(array->view, hosts, nr_hosts), least,
			     SRP_MAX_DEPTH);
	array->full = array->latency_ns >= threshold_ns - threshold_ns / 10;
	array->outside_load = array->depth < least + least / 4 &&
			      array->latency_ns > threshold_ns * 3 / 2;

	/* A saturated array shows its capacity. Otherwise Q suggests one. */
	could = depth * NSEC_PER_SEC / max(array->latency_ns, threshold_ns);
	could = min(could, SRP_MAX_RATE);
	if (array->raw_rate)
		could = mul_u64_u64_div_u64(
			could, min(array->rate, array->raw_rate << 16),
			array->raw_rate);
	if (saturated && array->rate)
		could = 0;
	array->capacity = clamp(max(could, array->rate), SRP_MILLI,
				SRP_MAX_RATE);
}

/*
 * Follows how much slower a host's path is than the cluster's. The reports it
 * is compared with are up to a period older, so every change of load throws the
 * ratio one way or the other for a while. A slow path lasts, so the estimate
 * moves only as far as all the recent ratios agree.
 */
u32 srp_slowness(struct srp_path *path, u32 slowness, u64 latency_ns,
		 u64 array_ns)
{
	u32 low = U32_MAX, high = 0;

	if (!latency_ns || !array_ns)
		return slowness;
	path->ratios[path->nr_seen++ % SRP_PATH_PERIODS] =
		clamp(latency_ns * SRP_MILLI / array_ns,
		      SRP_MILLI / SLOWNESS_RANGE, SRP_MILLI * SLOWNESS_RANGE);
	for (u32 i = 0; i < SRP_PATH_PERIODS; i++) {
		low = min(low, path->ratios[i] ?: slowness);
		high = max(high, path->ratios[i] ?: slowness);
	}
	return clamp(slowness, low, high);
}

/* What is needed to turn one host's rates into depths. */
struct scale {
	u64 host_ns;
	u64 slowness;
	u32 usual_service_time; /* for a workload not yet measured */
};

static u32 requests_per_io(u64 raw_rate, u64 rate)
{
	if (!raw_rate || raw_rate >= rate)
		return BIT(SERVICE_TIME_SHIFT);
	return (raw_rate << SERVICE_TIME_SHIFT) / rate + 1;
}

static u32 service_time_of(const struct srp_load *load,
			   const struct scale *scale)
{
	u64 service_time = requests_per_io(load->raw_rate, load->rate);

	if (!load->raw_rate || !load->device_ns || !scale->host_ns)
		service_time = scale->usual_service_time;
	else
		service_time =
			clamp(service_time * load->device_ns / scale->host_ns,
			      service_time / SERVICE_TIME_RANGE + 1,
			      service_time * SERVICE_TIME_RANGE);
	return service_time * scale->slowness / SRP_MILLI + 1;
}

static void scale_for_host(struct scale *scale, const struct srp_report *host)
{
	struct srp_total total = { 0 };

	srp_total_add_host(&total, host);
	scale->host_ns = srp_total_device_ns(&total);
	scale->slowness = clamp_t(u64, host->slowness ?: SRP_MILLI,
				  SRP_MILLI / SLOWNESS_RANGE,
				  SRP_MILLI * SLOWNESS_RANGE);
}

static void add_need(u64 *need, u64 rate, u32 service_time)
{
	*need = min(*need + mul_u64_u32_shr(rate, service_time, NEED_SHIFT),
		    MAX_NEED);
}

/* True if only the array's capacity keeps the workload from getting more. */
static bool wants_depth(const struct srp_node *node)
{
	u64 entitled = node->dynamic[SRP_ENTITLED];

	return entitled + entitled / 100 <
	       min(node->ceiling, node->allowed[SRP_LIMITED]);
}

struct needs {
	u64 all, all_rate, all_reserved_rate; /* of the cluster */
	u64 entitled, allowed, reserved; /* of one host */
	bool wants_depth;
	bool beyond_min_rate; /* a workload reserves more than anyone gets */
	bool beyond_reserved; /* a workload is allowed more than it reserves */
};

static void add_needs(struct needs *needs, const struct srp_tree *tree,
		      const struct srp_node *node, u32 service_time, bool own)
{
	struct srp_rates rates = srp_node_rates(tree, node);
	u64 min_rate = srp_node_min_rate(tree, node);
	u64 rate = max(node->dynamic[SRP_ENTITLED],
		       min(min_rate, node->ceiling));

	add_need(&needs->all, rate, service_time);
	needs->all_rate += rate;
	needs->all_reserved_rate += min(rates.reservation, rate);
	if (!own)
		return;
	add_need(&needs->entitled, rate, service_time);
	add_need(&needs->allowed, rates.weight, service_time);
	add_need(&needs->reserved, rates.reservation, service_time);
	needs->wants_depth |= wants_depth(node);
	needs->beyond_min_rate |= rates.reservation > min_rate;
	needs->beyond_reserved |= rates.weight - rates.weight / 100 >
				  rates.reservation;
}

static u64 depth_for(u64 need, u64 full_need, u64 array_depth)
{
	return mul_u64_u64_div_u64(min(need, full_need), array_depth,
				   full_need);
}

/*
 * The paper gives a host Q times its entitlements over the capacity. Here each
 * entitlement is weighed by how long its IOs keep a place in the queue, which
 * allows for their size and for the host's path.
 */
struct srp_depths srp_host_depths(const struct srp_tree *tree, u32 host,
				  u64 array_depth)
{
	const struct srp_node *node = &tree->nodes[tree->nr_pools];
	struct srp_total total = { 0 };
	struct needs needs = { 0 };
	struct srp_depths depths;
	struct scale scale;
	u64 full = 0;

	for (u32 h = 0; h < tree->nr_hosts; h++)
		srp_total_add_host(&total, tree->hosts[h]);
	scale.usual_service_time =
		requests_per_io(min(total.raw_rate, SRP_MAX_RATE),
				min(total.rate, SRP_MAX_RATE));
	for (u32 h = 0; h < tree->nr_hosts; h++) {
		scale_for_host(&scale, tree->hosts[h]);
		for (u32 i = 0; i < tree->hosts[h]->nr_loads; i++, node++)
			add_needs(&needs, tree, node,
				  service_time_of(node->load, &scale),
				  h == host);
	}

	/* The need of the whole capacity, were it used as the entitled part is. */
	if (needs.all)
		full = mul_u64_u64_div_u64(needs.all, tree->capacity,
					   needs.all_rate);
	else
		add_need(&full, tree->capacity, scale.usual_service_time);
	full = max(full, 1ULL);

	if (needs.wants_depth) {
		depths.shared = depth_for(needs.entitled, full, array_depth);
	} else {
		depths.shared = depth_for(needs.allowed, full, array_depth);
		depths.shared += depths.shared / HEADROOM_PART + HEADROOM_DEPTH;
	}
	depths.shared = clamp(depths.shared, 1ULL, array_depth);

	/*
	 * A due reservation may go past the host's depth, and so holds even
	 * before the peers have made way. Where reservations take nearly the
	 * whole array, that would only make its queue longer. Minimum rates are too
	 * few for that, and their sliver of depth could let nothing go for seconds.
	 */
	depths.reserved = depths.shared;
	if (needs.beyond_min_rate &&
	    needs.all_reserved_rate >= tree->capacity * 9 / 10)
		return depths;
	depths.reserved += 2 * depth_for(needs.reserved, full, array_depth);

	/*
	 * The number in flight wavers. Each dip below the shared depth lets an
	 * IO go by shares, on top of a reservation that is met in any case.
	 */
	if (needs.wants_depth && !needs.beyond_reserved)
		depths.shared -= depths.shared / RESERVED_ONLY_PART;
	return depths;
}
