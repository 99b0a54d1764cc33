/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Fair queueing within one workload.
 *
 * A stream is a queue of IO, such as one cgroup's reads. Its tag counts the
 * charged IOs that it has sent, and the least tag goes next. The workload's level
 * follows the tags that are served, and a stream is never more than a small credit
 * behind that. So a quiet stream goes ahead of its busy siblings, however many.
 */
#ifndef SRP_STREAMS_H
#define SRP_STREAMS_H

#include "core/base/heap.h"

/* Tags are in these parts of a charged IO. */
#define SRP_STREAM_UNIT 1024

/* Enough for a lock manager to read 1 MiB of leases and write its own. */
#define SRP_STREAM_CREDIT (64 * SRP_STREAM_UNIT)

struct srp_stream {
	struct srp_heap_node tag;
};

/* Start from zero. */
struct srp_level {
	u64 tag;
	u64 risen_ns; /* see srp_level_rise() */
	u32 nr_streams; /* that have IO waiting */
};

/* For a stream that is new to the level's workload. */
static inline void srp_stream_reset(struct srp_stream *stream,
				    const struct srp_level *level)
{
	stream->tag.key = level->tag - SRP_STREAM_CREDIT;
}

static inline void srp_stream_catch_up(struct srp_stream *stream,
				       const struct srp_level *level)
{
	if (srp_before(stream->tag.key, level->tag - SRP_STREAM_CREDIT))
		srp_stream_reset(stream, level);
}

/* The stream must be in no heap. */
static inline void srp_stream_charge(struct srp_stream *stream,
				     struct srp_level *level, u32 cost)
{
	if (srp_before(level->tag, stream->tag.key))
		level->tag = stream->tag.key;
	srp_stream_catch_up(stream, level);
	stream->tag.key += (u64)cost * SRP_STREAM_UNIT;
}

/* A rate of one IO in @step_ns is split among the streams, and one yet to come. */
static inline u64 srp_level_unit_ns(const struct srp_level *level, u64 step_ns)
{
	return (level->nr_streams + 1ULL) * step_ns / SRP_STREAM_UNIT + 1;
}

/* A level may also rise with time, as if each stream were served its part. */
static inline void srp_level_rise(struct srp_level *level, u64 step_ns, u64 now)
{
	u64 unit_ns = srp_level_unit_ns(level, step_ns);
	u64 units = (now - level->risen_ns) / unit_ns;

	level->tag += units;
	level->risen_ns += units * unit_ns;
}

/* How long until a rising level reaches the stream's tag. */
static inline u64 srp_stream_wait_ns(const struct srp_stream *stream,
				     const struct srp_level *level, u64 step_ns)
{
	if (!srp_before(level->tag, stream->tag.key))
		return 0;
	return (stream->tag.key - level->tag) *
	       srp_level_unit_ns(level, step_ns);
}

#endif
