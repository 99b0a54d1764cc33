# SPDX-License-Identifier: GPL-2.0-or-later

KDIR ?= /lib/modules/$(shell uname -r)/build

CFLAGS ?= -O2 -g
SRP_CFLAGS := -std=gnu11 -D_GNU_SOURCE -iquote . -Wall -Wextra -Werror

include core/sources.mk
CORE := $(srp-core:.o=.c) compat/user.c
CORE_OBJS := $(CORE:%.c=build/%.o)

.PHONY: all module check-programs fuzzers test stress fuzz bench bench-lun demo lint clean
.PHONY: check test-newest test-install test-upgrade test-dkms rpm arm64
all: module srpctl

module:
	@test -f $(KDIR)/Makefile || { \
		echo "No kernel headers in $(KDIR)."; \
		echo "Install linux-headers-$$(uname -r), or set KDIR."; \
		exit 1; } >&2
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules

build/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(SRP_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -c -o $@ $<

include tools/srpctl/build.mk
include install.mk

# The property tests compile the core again, under the sanitizers.
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all
check-programs: $(patsubst tests/unit/core/%.c,build/tests/%,$(wildcard tests/unit/core/*.c))
check-programs: build/tests/kunit

build/sanitized/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(SRP_CFLAGS) $(CFLAGS) $(SANITIZE) -MMD -c -o $@ $<

build/tests/%: build/sanitized/tests/unit/core/%.o $(CORE:%.c=build/sanitized/%.o)
	@mkdir -p $(@D)
	$(CC) $(SANITIZE) $(SPY) -o $@ $^ -lm

# This one counts the patterns that the core tries.
build/tests/index: SPY = -Wl,--wrap=srp_pattern_match

# So do the KUnit suites, with a stand-in for KUnit. They keep the kernel's warnings.
KUNIT_OBJS := $(patsubst %.c,build/sanitized/%.o,$(filter-out %.mod.c, \
	$(wildcard tests/unit/kunit/*.c tests/unit/kunit/user/*.c)))
$(KUNIT_OBJS): SRP_CFLAGS += -Itests/unit/kunit/user -Wno-sign-compare \
	-Wno-missing-field-initializers

build/tests/kunit: $(KUNIT_OBJS) $(CORE:%.c=build/sanitized/%.o)
	@mkdir -p $(@D)
	$(CC) $(SANITIZE) -o $@ $^

# The simulator does tens of millions of IOs, and so runs without them.
SIM_OBJS := $(patsubst %.c,build/%.o,$(wildcard tests/unit/sim/*.c))
$(SIM_OBJS): SRP_CFLAGS += -Wno-missing-field-initializers
check-programs: build/tests/sim

build/tests/sim: $(SIM_OBJS) $(CORE_OBJS)
	$(CC) $(LDFLAGS) -o $@ $^ -lm

# And the fuzzers once more, with clang.
FUZZ_CC ?= clang
fuzzers: $(patsubst tests/unit/fuzz/%.c,build/fuzz/%,$(wildcard tests/unit/fuzz/*.c))

build/fuzzed/%.o: %.c
	@mkdir -p $(@D)
	$(FUZZ_CC) $(SRP_CFLAGS) $(CFLAGS) $(SANITIZE) -fsanitize=fuzzer-no-link \
		-Wno-c2x-extensions -MMD -c -o $@ $<

build/fuzz/%: build/fuzzed/tests/unit/fuzz/%.o $(CORE:%.c=build/fuzzed/%.o)
	@mkdir -p $(@D)
	$(FUZZ_CC) $(SANITIZE) -fsanitize=fuzzer -o $@ $^ $(FUZZ_LIBS)

IMPORT_OBJS := $(patsubst %.c,build/fuzzed/%.o,$(wildcard tools/srpctl/import/*.c) \
	$(addprefix tools/srpctl/,policy/text.c sys/pve.c util/alloc.c util/message.c \
		util/textfile.c util/unicode.c))
$(IMPORT_OBJS) build/fuzzed/tests/unit/fuzz/import.o: \
	SRP_CFLAGS += -iquote tools/srpctl $(shell $(PKG_CONFIG) --cflags libxml-2.0)
build/fuzz/import: FUZZ_LIBS = $(shell $(PKG_CONFIG) --libs libxml-2.0)
build/fuzz/import: $(IMPORT_OBJS)

# This one takes the parts of srpctl that need no library.
FUZZED_TOOL := $(patsubst %,build/fuzzed/tools/srpctl/%.o, \
	labels/draft labels/extents labels/guest_label labels/pods labels/sources \
	sys/dm_segment sys/label_table sys/pve sys/sysfs \
	util/alloc util/message util/textfile util/unicode)
$(FUZZED_TOOL) build/fuzzed/tests/unit/fuzz/suppliers.o: SRP_CFLAGS += -iquote tools/srpctl
build/fuzz/suppliers: $(FUZZED_TOOL)

TYPED_OBJS := $(patsubst %,build/fuzzed/tools/srpctl/%.o, \
	$(addprefix policy/,amend doubts eclipse file line number portions remarks) region/log \
	$(addprefix util/,alloc message spelling textfile unicode))
$(TYPED_OBJS) build/fuzzed/tests/unit/fuzz/typed.o: \
	SRP_CFLAGS += -iquote tools/srpctl $(shell $(PKG_CONFIG) --cflags json-c)
build/fuzz/typed: FUZZ_LIBS = $(shell $(PKG_CONFIG) --libs json-c) -lm
build/fuzz/typed: $(TYPED_OBJS)

.SECONDARY:

check:
	tests/run --quick $(T)

test:
	tests/run $(T)

test-newest:
	tests/run --kernel backports $(T)

test-install:
	tests/system/install/run

test-dkms:
	tests/harness/launch ports.dkms $(T)

rpm arm64:
	tests/harness/launch ports.$@

test-upgrade:
	tests/system/upgrade/run

stress:
	tests/run --stress $(T)

bench-lun:
	$(MAKE) -C $(KDIR) M=$(CURDIR)/tests/bench/lun modules

build/bench/%: build/tests/bench/%.o $(CORE_OBJS)
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -pthread -o $@ $^

bench:
	tests/bench/run $(T)

fuzz:
	tests/run --stress --jobs 1 --verbose fuzz/$(T)

demo:
	tests/demo/run

lint:
	tests/lint

clean:
	rm -rf build srpctl compat/generated Module.symvers modules.order
	find . -path ./.git -prune -o \( -name '*.o' -o -name '*.ko' -o \
		-name '*.mod' -o -name '*.mod.c' -o -name '.*.cmd' \) \
		-exec rm -f {} +

# An earlier build's dependencies may name a header that has gone since.
%.h: ;

-include $(shell find build -name '*.d' 2>/dev/null)
