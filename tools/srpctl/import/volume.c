// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The path alone must do, since the VM may be another host's. Where the device is
 * active here, sysfs corrects what the path suggests.
 */
#include <fnmatch.h>
#include <glob.h>
#include <limits.h>

#include "import/volume.h"
#include "util/alloc.h"
#include "util/textfile.h"

/* LVM's own, which also do for an alias or a WWID. */
#define NAME_CHARACTERS \
	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+_.-"

enum map_kind {
	MAP_UNKNOWN, /* it is not active here, or no map */
	MAP_LV,
	MAP_THIN_LV,
	MAP_LUN,
	MAP_OTHER,
};

/* @pattern is for fnmatch(), with its extensions. */
static bool is(const char *pattern, const char *text)
{
	return !fnmatch(pattern, text, FNM_PATHNAME | FNM_EXTMATCH);
}

static bool has_uuid(const char *directory, const char *pattern)
{
	char *uuid = read_system_file(directory, "dm/uuid");
	bool has = uuid && !fnmatch(pattern, uuid, 0);

	free(uuid);
	return has;
}

static bool lies_on_thin_pool(const char *directory)
{
	char *pattern = xasprintf("%s/slaves/*", directory);
	bool thin = false;
	glob_t below;

	glob(pattern, 0, NULL, &below);
	for (size_t i = 0; i < below.gl_pathc; i++)
		thin |= has_uuid(below.gl_pathv[i], "LVM-*-tpool");
	globfree(&below);
	free(pattern);
	return thin;
}

static enum map_kind kind_here(const char *path)
{
	char node[PATH_MAX], *directory;
	enum map_kind kind;

	if (!realpath(path, node) || !is("/dev/dm-*", node))
		return MAP_UNKNOWN;
	directory = xasprintf("/sys/block/%s", basename(node));
	if (has_uuid(directory, "LVM-*"))
		kind = lies_on_thin_pool(directory) ? MAP_THIN_LV : MAP_LV;
	else
		kind = has_uuid(directory, "mpath-*") ? MAP_LUN : MAP_OTHER;
	free(directory);
	return kind;
}

/* A map is named VG-LV, with each hyphen of the two names doubled. */
static char *of_map(const char *map, enum map_kind kind)
{
	char *name = xcalloc(strlen(map) + 1, 1), *end = name;

	for (const char *at = map; *at; at++) {
		if (*at == '-' && at[1] != '-')
			*end++ = '/';
		else
			*end++ = *(*at == '-' ? at++ : at);
	}
	if (kind != MAP_LUN && is("?*/?*", name))
		return name;
	free(name);
	return must(strdup(map));
}

/* oVirt links .../DOMAIN/images/IMAGE/VOLUME to the LV DOMAIN/VOLUME. */
static char *of_ovirt(const char *path)
{
	const char *end = strstr(path, "/images/");
	const char *domain = memrchr(path, '/', end - path);

	return xasprintf("%.*s/%s", (int)(end - domain - 1), domain + 1,
			 basename(path));
}

/* udev's links, and the WWID in each as multipath writes it. */
static char *of_link(const char *link, enum map_kind kind)
{
	if (is("dm-name-*", link))
		return of_map(link + strlen("dm-name-"), kind);
	if (is("dm-uuid-mpath-*", link))
		return must(strdup(link + strlen("dm-uuid-mpath-")));
	if (is("wwn-0x*", link))
		return xasprintf("3%s", link + strlen("wwn-0x"));
	if (is("@(scsi-[123]|nvme-@(eui|uuid|nvme).)*", link))
		return must(strdup(strchr(link, '-') + 1));
	return NULL;
}

static char *name_of(const char *path, enum map_kind kind)
{
	if (is("/dev/@(mapper|disk/by-id)/*-part[0-9]?([0-9])", path) &&
	    kind != MAP_LV)
		return NULL;
	if (is("/dev/mapper/*", path))
		return of_map(basename(path), kind);
	if (is("/dev/disk/by-id/*", path))
		return of_link(basename(path), kind);
	if (is("/rhev/data-center/@(mnt/blockSD|*)/*/images/*/*", path))
		return of_ovirt(path);
	if (is("/dev/@(block|cciss|drbd|etherd|md|rbd|shm|zvol)/*", path))
		return NULL;
	return is("/dev/*/*", path) ? must(strdup(path + strlen("/dev/"))) :
				      NULL;
}

static bool is_valid(const char *name)
{
	return !name[strspn(name, NAME_CHARACTERS "/")] &&
	       strlen(name) <= SRP_MAX_NAME &&
	       (is("[!.]*", name) || is("[!.]*/?*", name));
}

void vm_disk_set_path(struct vm_disk *disk, const char *path)
{
	enum map_kind kind = kind_here(path);

	if (kind == MAP_THIN_LV)
		disk->why_no_volume = THIN_LV;
	else if (kind != MAP_OTHER)
		disk->volume = name_of(path, kind);
	if (disk->volume && !is_valid(disk->volume))
		vm_disk_drop_volume(disk, "has a name that no rule can hold");
}
