// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "balance/model.h"
#include "balance/statistics.h"
#include "util/alloc.h"
#include "util/quantity.h"

/* The LUN's lowest latency, but for strays. */
#define LOW_QUANTILE 0.05
/* A figure that is this many times another is clearly above it. */
#define RISEN 1.2
/* A free line needs loads this far apart, and must explain half the variance. */
#define MIN_SPREAD 0.1
#define MIN_EXPLAINED 0.5

struct cloud {
	struct series x, y;
	double xy;
	u32 nr_saturated;
	double usual_x;
	u32 nr_apart; /* whose load is clearly off that */
};

static void cloud_add(struct cloud *cloud, const struct point *point)
{
	series_add(&cloud->x, point->outstanding);
	series_add(&cloud->y, point->latency_ms);
	cloud->xy += point->outstanding * point->latency_ms;
	cloud->nr_saturated += point->saturated;
	cloud->nr_apart += point->outstanding > RISEN * cloud->usual_x ||
			   RISEN * point->outstanding < cloud->usual_x;
}

static double load_of(const struct point *point)
{
	return point->outstanding;
}

static double latency_of(const struct point *point)
{
	return point->latency_ms;
}

static double device_time_of(const struct point *point)
{
	return point->device_ms;
}

static double iops_of(const struct point *point)
{
	return MSEC_PER_SEC * point->outstanding / point->latency_ms;
}

static bool queues(const struct point *point, double low_ms)
{
	return point->saturated || point->latency_ms > RISEN * low_ms;
}

/* Over the typical points that queue. With a @low_ms of 0 they all do. */
static double quantile_of(const struct point *points, u32 count, double low_ms,
			  double (*value)(const struct point *), double part)
{
	double *values = xcalloc(count, sizeof(*values)), result;
	u32 nr_values = 0;

	for (const struct point *at = points; at < points + count; at++) {
		if (at->typical && queues(at, low_ms))
			values[nr_values++] = value(at);
	}
	result = nr_values ? quantile(values, nr_values, part) : 0;
	free(values);
	return result;
}

static int by_iops(const void *left, const void *right)
{
	double a = iops_of(left), b = iops_of(right);

	return (a > b) - (a < b);
}

/* The median of the points that queue, each by its load: a light one tells little. */
static double usual_iops(const struct point *points, u32 count, double low_ms)
{
	struct point *sorted = xcalloc(count, sizeof(*sorted));
	double load = 0, iops = 0;
	u32 nr = 0;

	for (const struct point *at = points; at < points + count; at++) {
		if (at->typical && queues(at, low_ms)) {
			sorted[nr++] = *at;
			load += at->outstanding;
		}
	}
	qsort(sorted, nr, sizeof(*sorted), by_iops);
	for (u32 i = 0; i < nr && load > 0; i++) {
		iops = iops_of(&sorted[i]);
		load -= 2 * sorted[i].outstanding;
	}
	free(sorted);
	return iops;
}

/*
 * Parts the typical points into those on the flat and those that queued, and
 * returns how many there are. A period that was busy only in part has a busy
 * one's latency at a fraction of its load, and would flatten the line. So the
 * queued points whose throughput is far from the usual go into neither.
 */
static u32 split(const struct point *points, u32 count, struct cloud *flat,
		 struct cloud *queued)
{
	double low_ms = quantile_of(points, count, 0, latency_of, LOW_QUANTILE);
	double usual = usual_iops(points, count, low_ms);
	u32 nr_typical = 0;

	queued->usual_x = quantile_of(points, count, low_ms, load_of, 0.5);
	for (const struct point *at = points; at < points + count; at++) {
		if (!at->typical)
			continue;
		nr_typical++;
		if (!queues(at, low_ms))
			cloud_add(flat, at);
		else if (iops_of(at) < RISEN * usual &&
			 RISEN * iops_of(at) > usual)
			cloud_add(queued, at);
	}
	return nr_typical;
}

/* Latency that rises while the load does not is someone else's doing. */
static bool load_explains(const struct cloud *queued, const struct cloud *flat)
{
	return queued->x.count >= MIN_SAMPLES &&
	       (queued->nr_saturated >= MIN_SAMPLES ||
		series_mean(&queued->x) > RISEN * series_mean(&flat->x));
}

/*
 * Beside a steady load, one stray point would decide where the line starts. And
 * saturated points show the peak itself: the hosts would send no more at any load.
 */
static void fit_line(struct model *model, const struct cloud *cloud)
{
	double mean_x = series_mean(&cloud->x), mean_y = series_mean(&cloud->y);
	double covariance = cloud->xy / cloud->x.count - mean_x * mean_y;
	double slope = covariance / series_variance(&cloud->x);
	bool sound = cloud->nr_apart >= MIN_SAMPLES &&
		     series_spread(&cloud->x) >= MIN_SPREAD && slope > 0 &&
		     slope * covariance >=
			     MIN_EXPLAINED * series_variance(&cloud->y);

	model->basis = sound ? BASIS_FITTED : BASIS_SATURATED;
	if (sound && cloud->nr_saturated < MIN_SAMPLES &&
	    mean_y > slope * mean_x) {
		model->slope_ms = slope;
		model->intercept_ms = mean_y - slope * mean_x;
	} else {
		model->slope_ms = cloud->xy / cloud->x.squares;
	}
}

/* More load never lowers throughput, so the best seen is a lower bound. */
static void bound(struct model *model, const struct point *points, u32 count,
		  struct promise promise)
{
	struct series latency = {};
	double iops = promise.iops;

	for (const struct point *at = points; at < points + count; at++) {
		series_add(&latency, at->latency_ms);
		if (at->typical && model->nr_typical >= MIN_SAMPLES)
			iops = fmax(iops, iops_of(at));
	}
	if (!iops)
		return;
	model->basis = BASIS_BOUND;
	model->slope_ms = MSEC_PER_SEC / iops;
	model->floor_ms = count ? series_mean(&latency) : promise.threshold_ms;
}

/*
 * Under a steady load, a period that was busy only in part passes for a flat one.
 * Its latency is no floor if the array has been seen to answer clearly sooner.
 */
static double floor_of(const struct cloud *flat, const struct point *points,
		       u32 count)
{
	double quickest_ms = quantile_of(points, count, 0, device_time_of,
					 LOW_QUANTILE);
	double flat_ms = series_mean(&flat->y);

	return flat_ms > RISEN * quickest_ms ? quickest_ms : flat_ms;
}

struct model model_fit(const struct point *points, u32 count,
		       struct promise promise)
{
	struct cloud flat = {}, queued = {};
	struct model model = {};

	model.nr_typical = split(points, count, &flat, &queued);
	if (!load_explains(&queued, &flat)) {
		bound(&model, points, count, promise);
		return model;
	}
	fit_line(&model, &queued);
	if (series_mean(&flat.y) >
	    RISEN * model_latency_ms(&model, series_mean(&flat.x)))
		model.floor_ms = floor_of(&flat, points, count);
	return model;
}

double model_latency_ms(const struct model *model, double outstanding)
{
	return fmax(model->floor_ms,
		    model->intercept_ms + model->slope_ms * outstanding);
}

/* The LUN's performance, in requests of cost 1 a second. */
double model_iops(const struct model *model)
{
	return model->basis ? MSEC_PER_SEC / model->slope_ms : NAN;
}

const char *basis_name(enum basis basis)
{
	static const char *const names[] = {
		[BASIS_NONE] = "none",
		[BASIS_BOUND] = "bound",
		[BASIS_SATURATED] = "saturated",
		[BASIS_FITTED] = "fitted",
	};

	return names[basis];
}
