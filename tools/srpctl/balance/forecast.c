// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A workload keeps either its outstanding IOs or, if it is paced, its rate.
 *
 * Below the threshold all see the same device latency: the one at which the IOs
 * that they then have outstanding fit the LUN's model. At the threshold srp
 * divides what the LUN can do by reservations and shares, and the rest waits.
 * Either is found by bisection. Pools play no part.
 */
#include <math.h>

#include "balance/forecast.h"
#include "util/alloc.h"
#include "util/quantity.h"

#define BISECTIONS 40
/* However low the threshold, srp keeps the array a little busier than idle. */
#define LEAST_HEADROOM 1.1
#define CLEARLY_ABOVE 1.05

struct tenants {
	const struct workload **list;
	u32 count;
};

struct flow {
	double iops, work, outstanding;
};

/* @level is in charged IOs a second for each share, and may be infinite. */
static struct flow flow_at(const struct tenants *tenants, double device_ms,
			   double level)
{
	double device_s = device_ms / MSEC_PER_SEC;
	struct flow flow = {};

	for (u32 i = 0; i < tenants->count; i++) {
		const struct workload *workload = tenants->list[i];
		double depth = workload->traits.of[FACTOR_OUTSTANDING];
		double wanted = workload->paced ? workload->iops :
						  depth / device_s;
		double due = fmax(level * workload->shares,
				  workload->reservation);
		double iops = fmin(wanted, due / workload->charge);

		flow.iops += iops;
		flow.work += iops * workload->cost;
		flow.outstanding += workload->paced ? wanted * device_s : depth;
	}
	return flow;
}

/* Whether the array would take longer than @device_ms over this flow. */
static bool exceeds(const struct model *model, struct flow flow,
		    double device_ms)
{
	double in_device = flow.iops * device_ms / MSEC_PER_SEC;

	return model_latency_ms(model, in_device) * flow.work >
	       device_ms * flow.iops;
}

static struct flow free_flow(const struct tenants *tenants,
			     const struct model *model, double high_ms)
{
	double low_ms = 0;

	for (int i = 0; i < BISECTIONS; i++) {
		double ms = (low_ms + high_ms) / 2;

		if (exceeds(model, flow_at(tenants, ms, INFINITY), ms))
			low_ms = ms;
		else
			high_ms = ms;
	}
	return flow_at(tenants, high_ms, INFINITY);
}

static struct flow divided_flow(const struct tenants *tenants,
				const struct model *model, double device_ms)
{
	double low = 0, high = SRP_MAX_IOPS;
	struct flow flow;

	for (int i = 0; i < BISECTIONS; i++) {
		double level = (low + high) / 2;

		if (exceeds(model, flow_at(tenants, device_ms, level),
			    device_ms))
			high = level;
		else
			low = level;
	}
	flow = flow_at(tenants, device_ms, high);
	/* Reservations cannot make the array do more than it can. */
	flow.iops *= fmin(model_iops(model) / flow.work, 1);
	return flow;
}

static struct flow settle(const struct tenants *tenants, const struct lun *lun)
{
	const struct model *model = &lun->model;
	double most_ms = lun_threshold_ms(lun);
	struct flow flow = flow_at(tenants, most_ms, INFINITY);

	most_ms = fmax(most_ms, LEAST_HEADROOM * model_latency_ms(model, 1) *
					flow.work / flow.iops);
	if (exceeds(model, flow_at(tenants, most_ms, INFINITY), most_ms))
		return divided_flow(tenants, model, most_ms);
	return free_flow(tenants, model, most_ms);
}

static struct forecast conclude(const struct lun *lun, struct flow flow,
				const struct series *weights)
{
	const struct model *model = &lun->model;

	return (struct forecast){
		.nr_workloads = weights->count,
		.load_ms = model->basis ? weights->sum * model->slope_ms : NAN,
		.iops = flow.iops,
		.outstanding = flow.outstanding,
		.latency_ms = MSEC_PER_SEC * flow.outstanding / flow.iops,
		.queues = model->basis > BASIS_BOUND &&
			  model_latency_ms(model, flow.outstanding) >
				  CLEARLY_ABOVE * model_latency_ms(model, 1),
	};
}

struct forecast forecast_measured(const struct survey *survey,
				  const struct lun *lun)
{
	struct flow flow = {};
	struct series weights = {};

	for_each_workload(workload, survey) {
		if (workload->lun != lun)
			continue;
		series_add(&weights, workload->weight);
		flow.iops += workload->iops;
		flow.outstanding += workload->traits.of[FACTOR_OUTSTANDING];
	}
	return conclude(lun, flow, &weights);
}

struct forecast forecast_planned(const struct survey *survey,
				 const struct lun *lun)
{
	struct tenants tenants = {
		.list = xcalloc(survey->nr_workloads, sizeof(void *)),
	};
	struct flow flow = {};
	struct series weights = {};

	for_each_workload(workload, survey) {
		if (workload->planned == lun) {
			tenants.list[tenants.count++] = workload;
			series_add(&weights, workload->weight);
		}
	}
	if (tenants.count)
		flow = lun->model.basis ? settle(&tenants, lun) :
					  (struct flow){ NAN, NAN, NAN };
	free(tenants.list);
	return conclude(lun, flow, &weights);
}
