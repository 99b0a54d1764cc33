// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <libaio.h>

#include "calibrate/reader.h"
#include "region/signature.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/message.h"
#include "util/random.h"

/* Longer than a SCSI command's default timeout and one retry. */
#define STALL_SECONDS 70
/* This part of a measurement passes first, while the queue settles. */
#define WARM_UP_PART 4

struct request {
	struct iocb iocb;
	u64 sent_ns;
	char *buffer;
};

struct run {
	struct reader *reader;
	const struct reading *reading;
	io_context_t context;
	unsigned short seed[3];
	struct request *requests;
	struct io_event *events;
	u32 *noise; /* to write: an array may skip zeros, or compress */
	u64 place; /* of the last request, in its own lengths */
	u64 warm_ns, end_ns;
	u64 completed, counted, counted_ns;
	bool draining;
};

static int check_size(struct reader *reader, u32 most_bytes)
{
	if (reader->disk.bytes >= most_bytes)
		return 0;
	reader_close(reader);
	return fail("%s is too small to measure: it has %llu bytes",
		    reader->disk.path, reader->disk.bytes);
}

/* Opens the whole disk, read-only. */
int reader_open(struct reader *reader, const struct queue *queue,
		u32 most_bytes)
{
	*reader = (struct reader){};
	if (region_open_beneath(&reader->disk, queue, 0))
		return -1;
	return check_size(reader, most_bytes);
}

static int check_blank(struct region *disk)
{
	char name[SIGNATURE_NAME_BYTES] = "srp region";
	int ret = region_probe(disk);

	if (ret == -EIO)
		return -1;
	ret = ret == -ENODATA ? signature_find(disk, name) : 1;
	if (ret > 0)
		return fail(
			"%s is not blank, so it is not overwritten: found its %s",
			disk->path, name);
	return ret;
}

/* Opens a block device to overwrite, unless it is in use or bears a signature. */
int reader_open_scratch(struct reader *reader, const char *path, u32 most_bytes)
{
	*reader = (struct reader){ .writable = true };
	if (region_open_blank(&reader->disk, path, O_RDWR | O_EXCL))
		return -1;
	if (!check_blank(&reader->disk))
		return check_size(reader, most_bytes);
	reader_close(reader);
	return -1;
}

void reader_close(struct reader *reader)
{
	region_close(&reader->disk);
}

static const char *verb(const struct iocb *iocb)
{
	return iocb->aio_lio_opcode == IO_CMD_PWRITE ? "write to" : "read";
}

static int send_request(struct run *run, struct request *request, u64 time_ns)
{
	const struct region *disk = &run->reader->disk;
	u64 bytes = run->reading->bytes, places = disk->bytes / bytes;
	struct iocb *iocb = &request->iocb;
	int ret;

	if (erand48(run->seed) < run->reading->sequential)
		run->place = (run->place + 1) % places;
	else
		run->place = (u64)(erand48(run->seed) * (double)places);
	if (erand48(run->seed) < run->reading->writes)
		io_prep_pwrite(iocb, disk->fd, run->noise, bytes,
			       (s64)(run->place * bytes));
	else
		io_prep_pread(iocb, disk->fd, request->buffer, bytes,
			      (s64)(run->place * bytes));
	iocb->data = request;
	request->sent_ns = time_ns;
	ret = io_submit(run->context, 1, &iocb);
	return ret == 1 ? 0 :
			  fail("cannot %s %s: %s", verb(iocb), disk->path,
			       strerror(-ret));
}

static int take_event(struct run *run, const struct io_event *event,
		      u64 time_ns)
{
	static const char zeros[SECTOR_BYTES];
	const struct request *request = event->data;
	struct reader *reader = run->reader;
	long result = (long)event->res;

	if (result != (long)run->reading->bytes)
		return fail("cannot %s %s at byte %lld: %s",
			    verb(&request->iocb), reader->disk.path,
			    request->iocb.u.c.offset,
			    result < 0 ? strerror((int)-result) :
					 "it ends too soon");
	reader->bytes_moved += result;
	if (request->iocb.aio_lio_opcode == IO_CMD_PREAD) {
		reader->reads++;
		reader->blank_reads += !memcmp(request->buffer, zeros,
					       sizeof(zeros));
	}
	if (++run->completed > run->reading->depth && time_ns >= run->warm_ns &&
	    !run->draining) {
		run->counted++;
		run->counted_ns += time_ns - request->sent_ns;
	}
	return 0;
}

static int keep_busy(struct run *run)
{
	u32 depth = run->reading->depth, outstanding = depth;
	u64 time_ns = now_ns();

	for (u32 i = 0; i < depth; i++) {
		if (send_request(run, &run->requests[i], time_ns))
			return -1;
	}
	while (outstanding) {
		struct timespec patience = { .tv_sec = STALL_SECONDS };
		int got = io_getevents(run->context, 1, depth, run->events,
				       &patience);

		if (got == -EINTR)
			continue;
		if (got <= 0)
			return fail("cannot read %s: %s",
				    run->reader->disk.path,
				    got ? strerror(-got) :
					  "it does not answer");
		time_ns = now_ns();
		for (int i = 0; i < got; i++) {
			if (take_event(run, &run->events[i], time_ns))
				return -1;
			run->draining = time_ns >= run->end_ns &&
					run->counted >= 2ULL * depth;
			if (run->draining)
				outstanding--;
			else if (send_request(run, run->events[i].data,
					      time_ns))
				return -1;
		}
	}
	return 0;
}

/*
 * Takes @reading's depth, size and mix, and fills in the rest. The rate follows
 * from the latency by Little's law, so bursts of completions do not skew it.
 */
int reader_measure(struct reader *reader, struct reading *reading,
		   u64 duration_ns)
{
	struct run run = { .reader = reader, .reading = reading };
	u32 depth = reading->depth;
	char *buffers;
	int ret;

	if (random_bytes(run.seed, sizeof(run.seed)))
		return -1;
	ret = io_setup((int)depth, &run.context);
	if (ret)
		return fail(
			"cannot set up %u asynchronous reads: %s; see the sysctl fs.aio-max-nr",
			depth, strerror(-ret));
	buffers = xblocks((size_t)depth * reading->bytes);
	run.events = xcalloc(depth, sizeof(*run.events));
	run.requests = xcalloc(depth, sizeof(*run.requests));
	for (size_t i = 0; i < depth; i++)
		run.requests[i].buffer = buffers + i * reading->bytes;
	run.noise = xblocks(reading->bytes);
	for (size_t i = 0; reading->writes && i < reading->bytes / sizeof(u32);
	     i++)
		run.noise[i] = jrand48(run.seed);

	run.warm_ns = now_ns() + duration_ns / WARM_UP_PART;
	run.end_ns = now_ns() + duration_ns;
	ret = keep_busy(&run);
	if (!ret) {
		reading->latency_ns = max(run.counted_ns / run.counted, 1ULL);
		reading->iops = (double)depth * NSEC_PER_SEC /
				(double)reading->latency_ns;
	}
	io_destroy(run.context);
	free(run.noise);
	free(run.requests);
	free(run.events);
	free(buffers);
	return ret;
}
