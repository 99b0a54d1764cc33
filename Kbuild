# SPDX-License-Identifier: GPL-2.0-or-later

include $(src)/core/sources.mk

srp-kernel := $(addprefix kernel/,catalog.o config.o disk.o draft.o origin.o \
		paths.o trace.o) \
	$(addprefix kernel/io/,admit.o cgroup.o flight.o hook.o lane.o luns.o \
		orphans.o ports.o relay.o release.o steal.o steering.o \
		volumes.o wake.o watch.o workloads.o) \
	shared_block.o $(addprefix kernel/cluster/,member.o region_io.o) \
	$(addprefix kernel/control/,catalog_files.o claims.o control.o device.o \
		domain.o measure.o roster.o) \
	srp_sysfs.o srp_sched.o

obj-m := srp-iosched.o
srp-iosched-y := $(srp-core) $(srp-kernel)
obj-$(KUNIT:1=m) += tests/unit/kunit/
export srp-core

subdir-ccflags-y := -I$(src) -I$(obj) -I$(srctree)/block \
		    -Wno-declaration-after-statement

include $(src)/compat/Kbuild.include
