// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From files to the lines that srpctl import prints. The first byte chooses a frame
 * and the options. After it a byte below 0x80 stands for itself, and any other for
 * a phrase, so that most inputs get past the syntax. A zero byte starts a new file.
 */
#include "import/inputs.h"
#include "fuzz.h"

#define NO_RULE "the input makes no valid rule"

#define TAG(name, text) "<" name ">" text "</" name ">"
#define DISK(source) \
	"</iotune></disk><disk type='block'><source dev='" source "'/>"
#define TUNED(source) DISK(source) "<iotune>"
#define FILTERED(source, filters) \
	DISK(source) TAG("throttlefilters", filters) "<iotune>"
#define FILTER(group) "<throttlefilter group='" group "'/>"
#define DEVICE(path) TAG("device", TAG("path", path) TAG("read_iops_sec", "7"))
#define DOMAIN_HEAD(name, more)                         \
	"<domain type='kvm'><name>" name "</name>" more \
	"<devices><disk><iotune>"
#define DOMAIN_TAIL                                            \
	"</iotune></disk></devices><throttlegroups>"           \
	"<throttlegroup><group_name>a</group_name>"            \
	"<total_iops_sec>9</total_iops_sec></throttlegroup>"   \
	"<throttlegroup><group_name>b</group_name>"            \
	"<read_iops_sec>8</read_iops_sec>"                     \
	"<size_iops_sec>512</size_iops_sec></throttlegroup>"   \
	"<throttlegroup><group_name>c</group_name>"            \
	"<total_bytes_sec>6</total_bytes_sec></throttlegroup>" \
	"</throttlegroups></domain>"

static const char *const libvirt[] = {
	TUNED("/dev/vg/a"),
	TUNED("/dev/mapper/vg-b--c"),
	TUNED("/dev/disk/by-id/wwn-0x60"),
	TUNED("/rhev/data-center/p/sd/images/i/v"),
	TUNED("/dev/sdb"),
	FILTERED("/dev/vg/d", FILTER("a") FILTER("b")),
	FILTERED("/dev/vg/e", FILTER("b") FILTER("c")),
	FILTERED("/dev/sdc", FILTER("c") FILTER("a")),
	"</iotune></disk><disk><source dev='/dev/",
	"'/><iotune>",
	TAG("group_name", "a"),
	TAG("group_name", "#/ ="),
	TAG("total_iops_sec", "100"),
	TAG("total_iops_sec_max", "16000001"),
	TAG("total_iops_sec_max_length", "60"),
	TAG("read_bytes_sec", "1099511627776"),
	TAG("write_bytes_sec", "5"),
	TAG("write_bytes_sec_max", "50"),
	TAG("size_iops_sec", "4096"),
	DOMAIN_TAIL DOMAIN_HEAD("db", TAG("blkiotune", DEVICE("/dev/sda"))),
	DOMAIN_TAIL DOMAIN_HEAD("web",
				TAG("blkiotune",
				    DEVICE("/dev/vg/a") DEVICE("/dev/sda"))),
};

static const char *const proxmox[] = {
	"\nscsi0: san:vm-101-disk-0",
	"\nvirtio1: thin:vm-101-disk-1",
	"\nsata2: ceph:vm-101-disk-2",
	"\nide3: lun:0.0.1.scsi-360",
	"\nscsi4: /dev/mapper/",
	",iops=100",
	",iops_max=",
	",iops_max_length=9",
	",mbps_rd=1.5",
	",mbps_rd_max=99999999999",
	",bps_wr=",
	",media=cdrom",
	"\nname: db",
	"\n[PENDING]",
	"\npool:acme::101,102::",
	"\npool:acme/vm-101::103::",
	"\npool:",
	"\nlvm: san\n\tvgname vg",
	"\nlvmthin: thin\nrbd: ceph\niscsi: lun",
};

static const struct frame {
	const char *head, *tail;
	const char *const *phrases;
	size_t nr_phrases;
	const char *paths[4];
} frames[] = {
	{ DOMAIN_HEAD("a", ""),
	  DOMAIN_TAIL,
	  libvirt,
	  ARRAY_SIZE(libvirt),
	  { "a.xml" } },
	{ "", "", libvirt, ARRAY_SIZE(libvirt), { "-", "-" } },
	{ "",
	  "",
	  proxmox,
	  ARRAY_SIZE(proxmox),
	  { "101.conf", "storage.cfg", "user.cfg", "102.conf" } },
	{ "", "", proxmox, ARRAY_SIZE(proxmox), { "-", "-", "-" } },
};

static const struct libvirt_options options[] = {
	{},
	{},
	{},
	{ .exact = true },
	{ .disks = "a disk", .device = "/dev/sda" },
};

/* Takes one file's bytes from *@data. */
static int add_file(struct inputs *inputs, const struct frame *frame,
		    const u8 **data, const u8 *end)
{
	size_t len;
	char *text;
	FILE *out = open_memstream(&text, &len);
	int ret;

	must(out);
	fputs(frame->head, out);
	for (u8 byte; *data < end && (byte = *(*data)++);) {
		if (byte < 0x80)
			fputc(byte, out);
		else
			fputs(frame->phrases[byte % frame->nr_phrases], out);
	}
	fputs(frame->tail, out);
	must(!fclose(out));
	ret = inputs_add(inputs, frame->paths[inputs->nr], text);
	free(text);
	return ret;
}

/* A message about no valid rule would blame the admin for import's own draft. */
static void check_import(const struct inputs *inputs,
			 const struct libvirt_options *chosen, char **message)
{
	char *lines = inputs_import(inputs, chosen);
	struct srp_policy *policy;
	struct srp_error err;

	if (!lines) {
		must(*message);
		must(strncmp(*message, NO_RULE, strlen(NO_RULE)) != 0 ||
		     strstr(*message, "longer than") ||
		     strstr(*message, "levels deep"));
		return;
	}
	must(!srp_policy_load(lines, strlen(lines), &policy, &err));
	srp_policy_free(policy);
	free(lines);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	const u8 *end = data + size;
	u8 choice = size ? *data++ : 0;
	const struct frame *frame = &frames[choice % ARRAY_SIZE(frames)];
	struct inputs inputs = {};
	char *message = NULL;
	int ret = 0;

	say_into(&message);
	while (!ret && data < end && inputs.nr < ARRAY_SIZE(frame->paths) &&
	       frame->paths[inputs.nr])
		ret = add_file(&inputs, frame, &data, end);
	if (!ret)
		check_import(&inputs, &options[choice % ARRAY_SIZE(options)],
			     &message);
	say_into(NULL);
	inputs_release(&inputs);
	free(message);
	return 0;
}
