EXTENSION = rdbe
MODULE_big = rdbe
DATA = $(wildcard sql/rdbe--*.sql)
OBJS = $(patsubst %.c,%.o,$(wildcard src/*.c src/*/*.c src/*/*/*.c))

PG_CPPFLAGS = -I$(srcdir)/src $(if $(filter yes,$(with_icu)),-DUSE_ICU=1)
PG_CFLAGS = -std=gnu11 -pthread -Wno-declaration-after-statement -MMD -MP \
	-ftree-vectorize -fvect-cost-model=dynamic -ffp-contract=off
SHLIB_LINK = -pthread -lm $(ICU_LIBS) -Wl,-Bsymbolic
EXTRA_CLEAN = $(OBJS:.o=.d)

# The JIT has nothing to inline from this library.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

-include $(OBJS:.o=.d)
