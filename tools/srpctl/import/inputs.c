// SPDX-License-Identifier: GPL-2.0-or-later
#include <glob.h>
#include <regex.h>
#include <sys/stat.h>
#include <unistd.h>

#include "import/inputs.h"
#include "import/lines.h"
#include "import/proxmox.h"
#include "util/alloc.h"
#include "util/textfile.h"

/* @pattern is an extended regular expression, in which ^ is any line's start. */
static bool holds(const char *text, const char *pattern)
{
	regex_t regex;
	bool found;

	if (regcomp(&regex, pattern,
		    REG_EXTENDED | REG_ICASE | REG_NEWLINE | REG_NOSUB))
		out_of_memory();
	found = !regexec(&regex, text, 0, NULL, 0);
	regfree(&regex);
	return found;
}

/* By the platform's own name for the file, or else by what it holds; or -1. */
static int kind_of(const char *path, const char *text)
{
	const char *name = basename(path);

	if (text[strspn(text, " \t\n")] == '<' || holds(name, "\\.xml$"))
		return INPUT_DOMAINS;
	if (!strcasecmp(name, "storage.cfg"))
		return INPUT_STORAGES;
	if (!strcasecmp(name, "user.cfg"))
		return INPUT_POOLS;
	if (pve_id(name, ".conf") || proxmox_is_guest(text))
		return INPUT_GUEST;
	if (holds(text, "^[ \t]*(user|pool):[^:]+:"))
		return INPUT_POOLS;
	if (holds(text, "^[ \t]*(vgname|content)[ \t]+[^ \t:]+[ \t]*$"))
		return INPUT_STORAGES;
	return -1;
}

int inputs_add(struct inputs *inputs, const char *path, const char *text)
{
	int kind = kind_of(path, text);

	if (kind < 0)
		return fail_at(
			path, 0,
			"not XML from libvirt, nor Proxmox's ID.conf, storage.cfg or user.cfg");
	inputs->all = xgrow(inputs->all, inputs->nr, sizeof(*inputs->all));
	inputs->all[inputs->nr++] = (struct input){ must(strdup(path)),
						    must(strdup(text)), kind };
	return 0;
}

static int load_file(struct inputs *inputs, const char *path,
		     const char *encoding)
{
	char *text = textfile_read(path, encoding);
	int ret = text ? inputs_add(inputs, path, text) : -1;

	free(text);
	return ret;
}

/* Adds to @found. @directory stands for itself, whatever characters it has. */
static void find_in(const char *directory, const char *pattern, glob_t *found)
{
	char *escaped = xcalloc(strlen(directory) + 1, 2), *end = escaped,
	     *whole;

	for (; *directory; directory++) {
		if (*directory != '/')
			*end++ = '\\';
		if (*directory != '/' || directory[1])
			*end++ = *directory;
	}
	whole = xasprintf("%s/%s", escaped, pattern);
	glob(whole, GLOB_BRACE | (found->gl_pathc ? GLOB_APPEND : 0), NULL,
	     found);
	free(whole);
	free(escaped);
}

/* In /etc/pve, qemu-server is a link to that of one of the nodes. */
static int load_directory(struct inputs *inputs, const char *path,
			  const char *encoding)
{
	glob_t found = {};
	int ret = 0;

	find_in(path, "nodes/*/{qemu-server,lxc}/[1-9]*.conf", &found);
	if (!found.gl_pathc)
		find_in(path, "{,qemu-server/,lxc/}[1-9]*.conf", &found);
	find_in(path, "{storage.cfg,user.cfg,*.xml}", &found);
	if (!found.gl_pathc)
		ret = fail_at(
			path, 0,
			"holds no NAME.xml from libvirt, and none of Proxmox's files");
	for (size_t i = 0; i < found.gl_pathc && !ret; i++)
		ret = load_file(inputs, found.gl_pathv[i], encoding);
	globfree(&found);
	return ret;
}

static const struct input *first_of(const struct inputs *inputs,
				    enum input_kind kind)
{
	for (u32 i = 0; i < inputs->nr; i++)
		if (inputs->all[i].kind == kind)
			return &inputs->all[i];
	return NULL;
}

/* A guest's file that lies in its cluster's tree needs no storage.cfg to be named. */
static int load_storages_near(struct inputs *inputs, const char *guest,
			      const char *encoding)
{
	char *real = realpath(guest, NULL), *path;
	char *end = real ? strstr(real, "/qemu-server/") : NULL;
	int ret = 0;

	if (end) {
		*end = '\0';
		path = xasprintf("%s/%sstorage.cfg", real,
				 holds(real, "/nodes/[^/]+$") ? "../../" : "");
		if (!access(path, F_OK))
			ret = load_file(inputs, path, encoding);
		free(path);
	}
	free(real);
	return ret;
}

/* @paths ends with NULL. Each is a file, a directory, or "-" for standard input. */
int inputs_load(struct inputs *inputs, char *const *paths, const char *encoding)
{
	const struct input *guest;

	for (; *paths; paths++) {
		struct stat status;
		bool directory = !stat(*paths, &status) &&
				 S_ISDIR(status.st_mode);

		if ((directory ? load_directory : load_file)(inputs, *paths,
							     encoding))
			return -1;
	}
	guest = first_of(inputs, INPUT_GUEST);
	if (guest && !first_of(inputs, INPUT_STORAGES))
		return load_storages_near(inputs, guest->path, encoding);
	return 0;
}

static int read_input(const struct input *input, struct vms *vms,
		      struct proxmox *cluster,
		      const struct libvirt_options *options)
{
	if (input->kind == INPUT_DOMAINS)
		return libvirt_read(vms, input->path, input->text, options);
	if (options->cgroup || options->exact || options->disks ||
	    options->device)
		return fail_at(
			input->path, 0,
			"is Proxmox's, and --cgroup, --exact, --disks and --device are for libvirt");
	if (input->kind == INPUT_STORAGES)
		return storages_read(&cluster->storages, input->path,
				     input->text);
	if (input->kind == INPUT_POOLS)
		return proxmox_read_pools(cluster, input->path, input->text);
	return proxmox_read_guest(vms, input->path, input->text, cluster);
}

/* Returns the policy's lines, to be freed; or NULL if any input is wrong. */
char *inputs_import(const struct inputs *inputs,
		    const struct libvirt_options *options)
{
	struct proxmox cluster = {};
	struct vms vms = {};
	char *lines = NULL;
	int ret = 0;

	for (enum input_kind kind = 0; kind < NR_INPUT_KINDS; kind++)
		for (u32 i = 0; i < inputs->nr && !ret; i++)
			if (inputs->all[i].kind == kind)
				ret = read_input(&inputs->all[i], &vms,
						 &cluster, options);
	if (!ret && !vms_tell_apart(&vms))
		lines = import_lines(&vms, &cluster.pools);
	vms_release(&vms);
	proxmox_release(&cluster);
	return lines;
}

void inputs_release(struct inputs *inputs)
{
	for (u32 i = 0; i < inputs->nr; i++) {
		free(inputs->all[i].path);
		free(inputs->all[i].text);
	}
	free(inputs->all);
}
