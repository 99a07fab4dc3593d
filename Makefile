EXTENSION = rdbe
MODULE_big = rdbe
DATA = $(wildcard sql/rdbe--*.sql)
OBJS = $(patsubst %.c,%.o,$(wildcard src/*.c src/*/*.c src/*/*/*.c))

# The engine cannot learn from pg_config.h whether the server has ICU; this agrees with that file.
RDBE_ICU_CPPFLAGS = $(if $(filter yes,$(with_icu)),-DUSE_ICU=1 $(ICU_CFLAGS))

# Nor whether it has assertions.
RDBE_ASSERT_CPPFLAGS = $(shell grep -qs '^.define USE_ASSERT_CHECKING' \
	'$(includedir_server)/pg_config.h' && echo -DUSE_ASSERT_CHECKING=1)

# Without PCRE2, or with PCRE2_CONFIG=false, regular expressions are left to the host.
PCRE2_CONFIG ?= pcre2-config
PCRE2_LIBS := $(shell $(PCRE2_CONFIG) --libs8 2>/dev/null)
PCRE2_CPPFLAGS := $(if $(PCRE2_LIBS),-DUSE_PCRE2=1 $(shell $(PCRE2_CONFIG) --cflags))

# Without liblz4, or with WITH_LZ4=no, the host expands what lz4 has compressed.
WITH_LZ4 := $(shell $(CC) -E -include lz4.h -x c /dev/null >/dev/null 2>&1 && echo yes)

# The server's flags and headers may have been configured for GCC.  Our loops have hints for GCC,
# and join their conditions by & so as to have no branches.  Some functions serve only assertions.
CLANG_CFLAGS = -Wno-unknown-warning-option -Wno-ignored-optimization-argument \
	-Wno-ignored-attributes -Wno-unknown-pragmas -Wno-bitwise-instead-of-logical \
	-Wno-unneeded-internal-declaration
GCC_CFLAGS = -fvect-cost-model=dynamic
COMPILER_CFLAGS = $(if $(findstring clang,$(shell $(CC) --version)),$(CLANG_CFLAGS),$(GCC_CFLAGS))

# The server's headers may have been configured for C23, and use this keyword of it.
C23_CPPFLAGS = -Dtypeof_unqual=__typeof_unqual__

PG_CPPFLAGS = -I$(srcdir)/src $(RDBE_ICU_CPPFLAGS) $(PCRE2_CPPFLAGS) $(RDBE_ASSERT_CPPFLAGS) \
	$(C23_CPPFLAGS)
PG_CFLAGS = -std=gnu11 -pthread -Wno-declaration-after-statement -MMD -MP \
	-ftree-vectorize -ffp-contract=off $(COMPILER_CFLAGS)
SHLIB_LINK = -pthread -lm -Wl,-Bsymbolic $(ICU_LIBS) $(PCRE2_LIBS) \
	$(if $(filter openssl,$(with_ssl)),-lcrypto)
ifeq ($(WITH_LZ4),yes)
PG_CPPFLAGS += -DRDBE_LZ4
SHLIB_LINK += -llz4
endif
EXTRA_CLEAN = $(OBJS:.o=.d) build/asan build/tsan build/arm64 build/checked build/previous \
	build/log $(wildcard test/faults/*.[od] test/provider/*.[od] build/*.so)

# The JIT has nothing to inline from this library.
override with_llvm = no

names = $(sort $(basename $(notdir $(wildcard $(1)))))
REGRESS = setup $(filter-out setup rdbe--%,$(call names,$(or $(TESTS:%=sql/%.sql),sql/*.sql)))
REGRESS_OPTS = --encoding=UTF8
ISOLATION := $(call names,$(patsubst %,test/isolation/specs/%.spec,$(or $(TESTS),*)))
ISOLATION_OPTS = --inputdir=test/isolation
PROVE_TESTS := $(wildcard $(patsubst %,test/tap/%.pl,$(or $(TESTS),*)))
TAP_TESTS := $(if $(PROVE_TESTS),1)

PG_CONFIG ?= pg_config
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))

ifdef PGXS
include $(PGXS)
include test/unit/unit.mk test/faults/faults.mk test/provider/provider.mk test/checked.mk
-include $(OBJS:.o=.d)

ifdef PROGRESS
$(OBJS): %.o: %.c
	@printf '[%3d/%d] %s\n' $(words $(COMPILED) $@) $(words $(OBJS)) $<$(eval COMPILED += $@)
	$(COMPILE.c) -o $@ $<
endif

# Version 0.2 installed this.  Databases that have yet to be updated load rdbe through it.
.PHONY: uninstall-loader
uninstall: uninstall-loader
uninstall-loader:
	rm -rf '$(DESTDIR)$(pkglibdir)/rdbe_loader'
else
all install installcheck clean:
	$(error PostgreSQL's server headers are missing: run "make setup", or set PG_CONFIG)
endif

# What follows needs no installed rdbe; see doc/testing.md.
export PG_CONFIG
ALL_SUITES = unit regress isolation tap cases differential sqlsmith upstream upstream-quick packages
.PHONY: setup test test-versions $(ALL_SUITES:%=test-%) test-faults lint demo bench bench-clinic bench-load bench-flights
.PHONY: bench-cache bench-scaling bench-kernels dist deb test-readme test-arm64 test-neighbours

setup:
	@test/setup.sh

test: setup
	+@test/run.sh

$(ALL_SUITES:%=test-%): test-%: setup
	+@test/run.sh $*

test-faults: setup
	+@THOROUGH=1 TESTS="$(or $(TESTS),$(call names,test/tap/[12]*.pl))" test/run.sh tap; status=$$?; \
		grep -h '^# measured: ' build/log/tap-[12]*.log; exit $$status

test-neighbours:
	@test/setup.sh neighbours
	+@TESTS=neighbours test/run.sh tap

test-arm64:
	@test/setup.sh only arm64
	+@test/run.sh arm64

test-versions:
	@test/setup.sh source debootstrap
	@test/upstream/versions.sh $(VERSIONS)

dist deb:
	@test/setup.sh only $@
	+@packaging/package.sh $@

test-readme:
	@test/setup.sh debootstrap
	@test/packages/readme.sh

lint:
	@test/setup.sh lint
	@test/lint.sh

demo:
	@test/setup.sh only
	+@$(MAKE) -s -j$$(nproc) PROGRESS=1 all
	+@SCALE=$(or $(SCALE),0.1) QUERIES='^(sort_three_keys|grace_text_left|ram_semi)$$' \
		test/bench/run.sh shop --explain

DUCKDB ?= 1

bench bench-clinic: setup
	@$(if $(DUCKDB),test/setup.sh npm)
	+@DUCKDB=$(DUCKDB) test/bench/run.sh "$(if $(filter bench,$@),$(or $(WORKLOAD),shop),clinic)"

bench-cache: setup
	+@BENCH=cache test/bench/run.sh "$(or $(WORKLOAD),shop)" $(if $(PARTS),--parts="$(PARTS)") \
		$(TURNS:%=--turns=%) $(CACHE_SIZE:%=--cache-size=%) $(CYCLES:%=--cycles=%)

bench-load: setup
	+@BENCH=load SCALE=$(or $(SCALE),0.1) test/bench/run.sh shop \
		$(DURATION:%=--duration=%) $(PLOT:%=--plot=%)

bench-scaling bench-kernels: bench-%: setup
	+@BENCH=$* test/bench/run.sh shop

bench-flights:
	@test/setup.sh npm
	@test/bench/flights/fetch.sh
	+@SCALE=1 test/bench/run.sh flights

.PHONY: engine-rates plots

engine-rates: setup
	+@test/cluster.sh -c shared_buffers=1GB run psql -Xq -v ON_ERROR_STOP=1 -f test/models/rates.sql

# Debian's matplotlib belongs to Debian's Python.
plots:
	@test/setup.sh plots
	+@test/cluster.sh run /usr/bin/python3 test/models/plots.py doc/plots
