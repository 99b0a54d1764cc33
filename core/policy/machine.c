// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The one kind of cgroup that carries its own label, and so has it at its first IO.
 *
 * systemd puts a VM in "machine-MACHINE.scope", where MACHINE is "DRIVER-ID-NAME"
 * with each hyphen escaped. MACHINE must pass for a host name, so the VM's name has
 * been reduced and cut to fit. A pattern is reduced likewise before it is tried.
 */
#include "core/policy/labels.h"

#define MAX_ID_DIGITS 10
#define MAX_KEPT (2UL * SRP_MAX_MACHINE)

/* What the longest "DRIVER-ID-" leaves for a name. */
#define LEAST_ROOM (SRP_MAX_MACHINE - strlen("qemu--") - MAX_ID_DIGITS)

/* Each moves past the text at one end of [*at, *end), if it is there. */
static bool take_head(const char **at, const char *end, const char *text)
{
	size_t len = strlen(text);

	if ((size_t)(end - *at) < len || memcmp(*at, text, len) != 0)
		return false;
	*at += len;
	return true;
}

static bool take_tail(const char *at, const char **end, const char *text)
{
	size_t len = strlen(text);

	if ((size_t)(*end - at) < len || memcmp(*end - len, text, len) != 0)
		return false;
	*end -= len;
	return true;
}

/* Below anything but a slice, a tenant could make a cgroup of any name. */
static const char *skip_slices(const char *at, const char *end)
{
	const char *slash;

	while ((slash = memchr(at + 1, '/', end - at - 1))) {
		const char *stem = slash;

		if (!take_tail(at, &stem, ".slice"))
			return NULL;
		at = slash;
	}
	return at;
}

/* Moves past "DRIVER-ID-", and returns the room that this leaves for a name; or 0. */
static size_t take_prefix(const char **at, const char *end)
{
	const char *start = *at, *id;

	if (!take_head(at, end, "qemu" SRP_HYPHEN) &&
	    !take_head(at, end, "lxc" SRP_HYPHEN))
		return 0;
	for (id = *at; *at < end && *at < id + MAX_ID_DIGITS && isdigit(**at);)
		++*at;
	if (*at == id || !take_head(at, end, SRP_HYPHEN))
		return 0;
	return SRP_MAX_MACHINE - (*at - start) + 2 * (strlen(SRP_HYPHEN) - 1);
}

/* Returns whether the cgroup is a VM's scope. */
bool srp_machine_label(struct srp_machine *machine, const char *path,
		       size_t len)
{
	const char *end = path + len, *at;
	char *name = machine->text + strlen("vm ");
	size_t room, used = 0;

	if (!take_tail(path + min_t(size_t, len, 1), &end, ".scope"))
		return false;
	at = skip_slices(path, end);
	if (!at || !take_head(&at, end, "/machine-"))
		return false;
	room = take_prefix(&at, end);
	while (at < end && used < room) {
		if (take_head(&at, end, SRP_HYPHEN))
			name[used++] = '-';
		else if (srp_is_plain(*at) || *at == '.')
			name[used++] = *at++;
		else
			return false;
	}
	if (!used || at != end)
		return false;
	memcpy(machine->text, "vm ", strlen("vm "));
	name[used] = '\0';
	machine->label = (struct srp_label){ .kind = SRP_VM,
					     .text = machine->text,
					     .key = path,
					     .key_len = len,
					     .reduced_to = room };
	return true;
}

/* That of this very cgroup, which may lie in @machine; or NULL. */
const struct srp_label *srp_cgroup_label(const struct srp_labels *labels,
					 const char *path, size_t len,
					 struct srp_machine *machine)
{
	const struct srp_label *label = srp_labels_find(labels, path, len);

	if (!label && srp_machine_label(machine, path, len))
		return &machine->label;
	return label;
}

/*
 * Letters, digits and wildcards stay, and of the dots and hyphens between them the
 * first. @kept gets at most @room of them, and a NUL.
 */
void srp_machine_reduce(char *kept, size_t room, const char *pattern)
{
	size_t len = 0;

	for (; *pattern && len < room; pattern++)
		if (srp_is_plain(*pattern) || strchr("*?", *pattern) ||
		    (strchr(".-", *pattern) && len &&
		     !strchr(".-", kept[len - 1])))
			kept[len++] = *pattern;
	if (len && strchr(".-", kept[len - 1]))
		len--;
	kept[len] = '\0';
}

/* Such a VM has no tags. Where a pattern has a star, it is not known what was cut. */
static bool reduce_pattern(char *kept, size_t room, const char *pattern)
{
	if (strchr(pattern, ':'))
		return false;
	srp_machine_reduce(kept, strchr(pattern, '*') ? MAX_KEPT : room,
			   pattern);
	return true;
}

/*
 * As much of the reduced pattern as is tried on every scope, whatever its ID. @kept
 * needs no more room than @pattern. Returns false if that is for no such VM.
 */
bool srp_machine_stem(char *kept, const char *pattern)
{
	return reduce_pattern(kept, LEAST_ROOM, pattern);
}

bool srp_machine_match(const char *pattern, const struct srp_label *label)
{
	const char *name = label->text + strlen("vm ");
	char kept[MAX_KEPT + 1];

	if (!reduce_pattern(kept, label->reduced_to, pattern))
		return false;
	/* What is left of a name in another script must not match all VMs. */
	if (!kept[strspn(kept, "*?")] && strcmp(kept, pattern) != 0)
		return false;
	return srp_pattern_match(kept, name, strlen(name));
}
