// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A workload keeps either its outstanding IOs or, if it is paced, its rate.
 *
 * Below the threshold all see the same device latency: the one at which the IOs
 * that they then have outstanding fit the LUN's model. At the threshold srp
 * divides what the LUN can do by its policy, and the rest waits. Either is found
 * by bisection. The policy's limits hold in both, and a wait for one counts.
 */
#include <math.h>

#include "balance/forecast.h"
#include "balance/tenants.h"
#include "util/quantity.h"

#define BISECTIONS 40
/* However low the threshold, srp keeps the array a little busier than idle. */
#define LEAST_HEADROOM 1.1
#define CLEARLY_ABOVE 1.05

struct flow {
	double iops, work, outstanding;
	double device_ms;
};

static double wanted_iops(const struct workload *workload, double device_ms)
{
	return workload->paced ? workload->iops :
				 workload->traits.of[FACTOR_OUTSTANDING] *
					 MSEC_PER_SEC / device_ms;
}

/* @capacity is in charged IOs a second, and may be infinite. */
static struct flow flow_at(struct tenants *tenants, double device_ms,
			   double capacity)
{
	struct flow flow = { .device_ms = device_ms };

	for (u32 i = 0; i < tenants->count; i++)
		tenants->iops[i] = wanted_iops(tenants->list[i], device_ms);
	tenants_divide(tenants, capacity);
	for (u32 i = 0; i < tenants->count; i++) {
		const struct workload *workload = tenants->list[i];

		flow.iops += tenants->iops[i];
		flow.work += tenants->iops[i] * workload->cost;
		flow.outstanding += wanted_iops(workload, device_ms) *
				    device_ms / MSEC_PER_SEC;
	}
	return flow;
}

static u32 count_cramped(struct tenants *tenants, double device_ms)
{
	u32 count = 0;

	flow_at(tenants, device_ms, INFINITY);
	for (u32 i = 0; i < tenants->count; i++) {
		const struct workload *workload = tenants->list[i];

		count += CLEARLY_ABOVE * tenants->iops[i] <
			 fmin(workload->iops, wanted_iops(workload, device_ms));
	}
	return count;
}

/* Whether the array would take longer than @device_ms over this flow. */
static bool exceeds(const struct model *model, struct flow flow,
		    double device_ms)
{
	double in_device = flow.iops * device_ms / MSEC_PER_SEC;

	return model_latency_ms(model, in_device) * flow.work >
	       device_ms * flow.iops;
}

static struct flow free_flow(struct tenants *tenants, const struct model *model,
			     double high_ms)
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

static struct flow divided_flow(struct tenants *tenants,
				const struct model *model, double device_ms)
{
	double low = 0, high = SRP_MAX_IOPS;

	for (int i = 0; i < BISECTIONS; i++) {
		double capacity = (low + high) / 2;

		if (exceeds(model, flow_at(tenants, device_ms, capacity),
			    device_ms))
			high = capacity;
		else
			low = capacity;
	}
	return flow_at(tenants, device_ms, high);
}

static struct flow settle(struct tenants *tenants, const struct lun *lun)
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
	struct flow flow = {};
	struct series weights = {};
	struct forecast forecast;
	struct tenants tenants;

	tenants_gather(&tenants, survey, lun);
	for (u32 i = 0; i < tenants.count; i++)
		series_add(&weights, tenants.list[i]->weight);
	if (tenants.count)
		flow = lun->model.basis ? settle(&tenants, lun) :
					  (struct flow){ NAN, NAN, NAN, 0 };
	forecast = conclude(lun, flow, &weights);
	if (flow.device_ms)
		forecast.nr_cramped = count_cramped(&tenants, flow.device_ms);
	tenants_release(&tenants);
	return forecast;
}
