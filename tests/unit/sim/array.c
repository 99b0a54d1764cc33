// SPDX-License-Identifier: GPL-2.0-or-later
/* The array. */
#include "tests/unit/sim/sim.h"

#define CACHE_NS (100 * US)
#define DESTAGES \
	64U /* the most of its writes that a cache has at the servers */
#define PAUSE_NS (2 * NSEC_PER_SEC)
#define PAUSE_EVERY_NS (20 * NSEC_PER_SEC)

static struct {
	struct fifo queues
		[MAX_SERVERS]; /* by discipline: one, a host's or a server's */
	bool taken[MAX_SERVERS];
	u32 nr_taken, turn;
	struct fifo waiting_writes;
	u32 dirty, destaging;
	u64 link_free_ns;
} array;

static u32 servers(void)
{
	const struct array_model *how = &model->array;

	return has_come(how->change_s) ? how->servers_then : how->servers;
}

static void arrive(struct event *event)
{
	struct request *request = container_of(event, struct request, event);

	request->done(request);
}

static void answer(struct request *request, u64 after_ns)
{
	const struct array_model *how = &model->array;
	u64 when = now + after_ns;

	if (how->link_mib) {
		when = max(when, array.link_free_ns) +
		       (request->bytes * NSEC_PER_SEC / how->link_mib >> 20);
		array.link_free_ns = when;
	}
	schedule(&request->event, when + request->distance_ns, arrive);
}

static u64 service_end_ns(void)
{
	const struct array_model *how = &model->array;
	u64 ns = has_come(how->change_s) && how->service_then_us ?
			 how->service_then_us :
			 how->service_us;

	ns *= 750 + roll(501);
	if (how->long_tail && !roll(100))
		ns *= 50 + roll(51);
	ns += now;
	if (how->pauses && ns % PAUSE_EVERY_NS < PAUSE_NS)
		ns += PAUSE_NS;
	return ns;
}

static void served(struct event *event);

static void serve(struct fifo *queue)
{
	struct request *request = fifo_take(queue);

	array.taken[request->server] = true;
	array.nr_taken++;
	schedule(&request->event, service_end_ns(), served);
}

static void dispatch(u32 server)
{
	if (model->array.discipline == BY_CHANNEL) {
		if (!array.taken[server] && array.queues[server].nr)
			serve(&array.queues[server]);
		return;
	}
	for (u32 i = 0; i < MAX_HOSTS && array.nr_taken < servers(); i++) {
		struct fifo *queue = &array.queues[++array.turn % MAX_HOSTS];

		if (queue->nr) {
			serve(queue);
			i = -1;
		}
	}
}

static void enqueue(struct request *request, u32 host)
{
	enum discipline discipline = model->array.discipline;

	request->server = discipline == BY_CHANNEL ? roll(servers()) :
			  discipline == BY_TURNS   ? host :
						     0;
	fifo_add(&array.queues[request->server], request);
	dispatch(request->server);
}

static void work_cache(void)
{
	while (array.waiting_writes.nr && array.dirty < model->array.cache) {
		array.dirty++;
		answer(fifo_take(&array.waiting_writes), CACHE_NS);
	}
	while (array.destaging < min(array.dirty, DESTAGES)) {
		struct request *request = request_new();

		request->destage = true;
		array.destaging++;
		enqueue(request, MAX_HOSTS - 1);
	}
}

static void served(struct event *event)
{
	struct request *request = container_of(event, struct request, event);

	array.taken[request->server] = false;
	array.nr_taken--;
	dispatch(request->server);
	if (!request->destage) {
		answer(request, 0);
		return;
	}
	request_free(request);
	array.destaging--;
	array.dirty--;
	work_cache();
}

void array_submit(struct request *request, u32 host)
{
	const struct array_model *how = &model->array;

	request->distance_ns =
		(how->distance_us + (host ? 0 : how->first_distance_us)) * US;
	if (request->hit) {
		answer(request, CACHE_NS);
	} else if (request->write && how->cache) {
		fifo_add(&array.waiting_writes, request);
		work_cache();
	} else {
		enqueue(request, host);
	}
}

void array_reset(void)
{
	memset(&array, 0, sizeof(array));
}
