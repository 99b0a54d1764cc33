# SPDX-License-Identifier: GPL-2.0-or-later
# make install and make uninstall: Documentation/install.md.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBEXECDIR ?= $(PREFIX)/libexec
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/srpctl
COMPLETIONDIR ?= $(DATADIR)/bash-completion/completions
UNITDIR ?= $(PREFIX)/lib/systemd/system
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d

include Documentation/man.mk

# modprobe and DKMS each look in one place, whatever the prefix.
SRP_VERSION := $(shell sed -n 's/.* SRP_VERSION "\(.*\)"/\1/p' core/base/limits.h)
SRP_RELEASE = $(or $(shell sed -n 's/.* UTS_RELEASE "\(.*\)"/\1/p' \
	$(KDIR)/include/generated/utsrelease.h 2>/dev/null),$(shell uname -r))
MODULEDIR ?= /lib/modules/$(SRP_RELEASE)/updates
DKMSDIR ?= /usr/src/srp-iosched-$(SRP_VERSION)

UNITS := $(wildcard $(addprefix tools/systemd/*.,service timer))
UNIT_SCRIPTS := $(filter-out $(UNITS),$(wildcard tools/systemd/*))
examples = $(foreach file,$(shell find examples -type f $1 2>/dev/null), \
	$(file):$(DOCDIR)/$(file))
MODULE_SOURCES := Kbuild core/sources.mk compat/Kbuild.include compat/refuse.sh \
	$(wildcard compat/*.h) \
	$(filter-out %.mod.c,$(wildcard *.[ch] core/*/*.[ch] kernel/*.[ch] kernel/*/*.[ch]))
MODULE_SCRIPTS := $(filter-out $(MODULE_SOURCES),$(wildcard compat/*.sh))

# Each list is of SOURCE:DESTINATION, and serves both directions.
into = $(foreach file,$2,$(file):$1/$(notdir $(file)))
below = $(foreach file,$2,$(file):$1/$(file))
DKMS_DATA := $(call below,$(DKMSDIR),$(MODULE_SOURCES) dkms.conf)
DKMS_SCRIPTS := $(call below,$(DKMSDIR),$(MODULE_SCRIPTS))
PROGRAMS := $(call into,$(BINDIR),srpctl) \
	$(call into,$(LIBEXECDIR)/srpctl,$(UNIT_SCRIPTS) $(wildcard tools/movers/move-*)) \
	$(call examples,-perm -u+x)
CONFIGURED := $(call into,$(UNITDIR),$(UNITS)) \
	$(call into,$(UDEVDIR),$(wildcard tools/udev/*.rules))
DATA := $(foreach page,$(wildcard Documentation/man/*.[1-8]), \
		$(call into,$(MANDIR)/man$(subst .,,$(suffix $(page))),$(page))) \
	$(foreach file,$(wildcard tools/completion/*), \
		$(file):$(COMPLETIONDIR)/$(basename $(notdir $(file)))) \
	$(call into,$(LIBEXECDIR)/srpctl,tools/movers/common.sh) \
	$(call into,$(DOCDIR),$(wildcard Documentation/*.md Documentation/*.svg)) \
	$(call examples,! -perm -u+x)

source = $(firstword $(subst :, ,$1))
destination = "$(DESTDIR)$(lastword $(subst :, ,$1))"
destinations = $(foreach pair,$1,$(call destination,$(pair)))

define newline


endef
copy = $(foreach pair,$2, \
	install -D -m $1 $(call source,$(pair)) $(call destination,$(pair))$(newline))
prune = [ ! -d "$(DESTDIR)$1" ] || find "$(DESTDIR)$1" -type d -empty -delete
depmod = $(if $(DESTDIR),,PATH="$$PATH:/usr/sbin:/sbin" depmod $(SRP_RELEASE))

.PHONY: install install-module install-tools install-dkms
.PHONY: uninstall uninstall-module uninstall-tools uninstall-dkms
install: install-module install-tools
uninstall: uninstall-module uninstall-tools

install-module: module
	install -D -m 644 srp-iosched.ko "$(DESTDIR)$(MODULEDIR)/srp-iosched.ko"
	$(depmod)

uninstall-module:
	rm -f "$(DESTDIR)$(MODULEDIR)/srp-iosched.ko"
	[ ! -d /lib/modules/$(SRP_RELEASE) ] || $(or $(depmod),:)

install-tools: srpctl
	$(call copy,755,$(PROGRAMS))
	$(call copy,644,$(CONFIGURED) $(DATA))
	$(if $(CONFIGURED),sed -i -e 's|/usr/bin/srpctl|$(BINDIR)/srpctl|g' \
		-e 's|/usr/libexec/srpctl|$(LIBEXECDIR)/srpctl|g' \
		$(call destinations,$(CONFIGURED)))

uninstall-tools:
	rm -f $(call destinations,$(PROGRAMS) $(CONFIGURED) $(DATA))
	$(call prune,$(LIBEXECDIR)/srpctl)
	$(call prune,$(DOCDIR))

install-dkms:
	$(call copy,644,$(DKMS_DATA))
	$(call copy,755,$(DKMS_SCRIPTS))
	sed -i 's/#MODULE_VERSION#/$(SRP_VERSION)/' "$(DESTDIR)$(DKMSDIR)/dkms.conf"

uninstall-dkms:
	rm -f $(call destinations,$(DKMS_DATA) $(DKMS_SCRIPTS))
	$(call prune,$(DKMSDIR))
