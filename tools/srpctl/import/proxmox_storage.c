// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A storage is a line "TYPE: ID", and below it lines "KEY VALUE". A disk's source
 * is "ID:NAME", or the path of a device or file.
 */
#include "import/proxmox_storage.h"
#include "import/volume.h"
#include "util/alloc.h"

#define BLANKS " \t"

#define BY_NETWORK "srp never sees that disk's IO"

/* Types whose IO reaches no LUN in the VM's name. */
static const struct {
	const char *type, *why;
} unseen[] = {
	{ "cephfs", BY_NETWORK },
	{ "cifs", BY_NETWORK },
	{ "glusterfs", BY_NETWORK },
	{ "iscsidirect", BY_NETWORK },
	{ "nfs", BY_NETWORK },
	{ "rbd", BY_NETWORK },
	{ "zfs", BY_NETWORK },
	{ "zfspool", "ZFS does that disk's IO in its own name" },
};

static char *first_word(const char *text)
{
	text += strspn(text, BLANKS);
	return must(strndup(text, strcspn(text, BLANKS)));
}

static int read_line(struct storages *storages, const char *line,
		     struct origin origin)
{
	size_t len = strcspn(line, BLANKS ":");
	const char *rest = line + len + strspn(line + len, BLANKS);
	struct storage *storage;

	if (*rest == ':') {
		storages->all = xgrow(storages->all, storages->nr,
				      sizeof(*storage));
		storages->all[storages->nr++] = (struct storage){
			.type = must(strndup(line, len)),
			.id = first_word(rest + 1),
		};
		return 0;
	}
	if (!storages->nr)
		return fail_from(
			origin,
			"storage.cfg begins with a line such as 'lvm: NAME', not '%.40s'",
			line);
	storage = &storages->all[storages->nr - 1];
	if (len == strlen("vgname") && !strncasecmp(line, "vgname", len)) {
		free(storage->vgname);
		storage->vgname = first_word(rest);
	}
	return 0;
}

int storages_read(struct storages *storages, const char *path, const char *text)
{
	char *copy = must(strdup(text)), *rest = copy;
	struct origin origin = { path, 1 };
	int ret = 0;

	for (; rest && !ret; origin.line++) {
		char *line = strsep(&rest, "\n");

		line += strspn(line, BLANKS);
		if (*line && *line != '#')
			ret = read_line(storages, line, origin);
	}
	free(copy);
	return ret;
}

void storages_release(struct storages *storages)
{
	for (u32 i = 0; i < storages->nr; i++) {
		free(storages->all[i].type);
		free(storages->all[i].id);
		free(storages->all[i].vgname);
	}
	free(storages->all);
}

static const struct storage *storage_of(const struct storages *storages,
					const char *source)
{
	size_t len = strcspn(source, ":");

	for (u32 i = 0; source[len] && i < storages->nr; i++)
		if (strlen(storages->all[i].id) == len &&
		    !strncmp(storages->all[i].id, source, len))
			return &storages->all[i];
	return NULL;
}

static bool is_of_type(const struct storage *storage, const char *type)
{
	return !strcasecmp(storage->type, type);
}

/* NULL if srp can hold the disk to a cap, as far as is known. */
const char *storage_why_unseen(const struct storages *storages,
			       const char *source)
{
	const struct storage *storage = storage_of(storages, source);

	for (size_t i = 0; storage && i < ARRAY_SIZE(unseen); i++)
		if (is_of_type(storage, unseen[i].type))
			return unseen[i].why;
	return NULL;
}

/* The path that Proxmox gives to QEMU, if it is a device's. */
static char *device_of(const struct storage *storage, const char *name)
{
	int numbers = 0;

	if (is_of_type(storage, "lvm") && storage->vgname)
		return xasprintf("/dev/%s/%s", storage->vgname, name);
	if (is_of_type(storage, "iscsi"))
		sscanf(name, "%*[0-9].%*[0-9].%*[0-9].%n", &numbers);
	return numbers ? xasprintf("/dev/disk/by-id/%s", name + numbers) : NULL;
}

/* Gives the disk its volume, or a reason for having none. */
void storage_locate(const struct storages *storages, const char *source,
		    struct vm_disk *disk)
{
	const struct storage *storage = storage_of(storages, source);
	char *path = NULL;

	if (*source == '/')
		path = must(strdup(source));
	else if (storage)
		path = device_of(storage, strchr(source, ':') + 1);

	if (path)
		vm_disk_set_path(disk, path);
	else if (!storage)
		disk->why_no_volume =
			"is on a storage that no storage.cfg among the files has";
	else if (is_of_type(storage, "lvmthin"))
		disk->why_no_volume = THIN_LV;
	else
		disk->why_no_volume = "is not known to be an LV or a LUN";
	free(path);
}
