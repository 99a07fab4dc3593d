# The engine's unit tests: build/<sanitizer>/test_<topic> from test/unit/test_<topic>.c.
# The engine and the other files of test/unit form an archive, so a program links only what it uses.

UNIT_LIBRARY_SOURCES = $(wildcard src/engine/*/*.c) \
	$(filter-out test/unit/test_%,$(wildcard test/unit/*.c))
UNIT_CFLAGS = -std=gnu11 -g -O1 -pthread -Wall -Wmissing-prototypes -fno-omit-frame-pointer \
	-fno-strict-aliasing -fwrapv -ffp-contract=off -D_GNU_SOURCE -Isrc $(RDBE_ICU_CPPFLAGS) \
	$(PCRE2_CPPFLAGS) -DUSE_ASSERT_CHECKING=1 -MMD -MP
UNIT_CFLAGS_asan = -fsanitize=address,undefined -fno-sanitize-recover=all
UNIT_CFLAGS_tsan = -fsanitize=thread

define unit_rules
build/$(1)/%.o: %.c
	@mkdir -p $$(@D)
	$$(CC) $$(UNIT_CFLAGS) $$(UNIT_CFLAGS_$(1)) $$(COPT) -c $$< -o $$@

build/$(1)/libunit.a: $$(UNIT_LIBRARY_SOURCES:%.c=build/$(1)/%.o)
	rm -f $$@
	$$(AR) qcs $$@ $$^

build/$(1)/test_%: build/$(1)/test/unit/test_%.o build/$(1)/libunit.a
	$$(CC) -pthread $$(UNIT_CFLAGS_$(1)) $$^ $$(ICU_LIBS) $$(PCRE2_LIBS) -lm -o $$@

-include $$(patsubst %.c,build/$(1)/%.d,$$(UNIT_LIBRARY_SOURCES) $$(wildcard test/unit/test_*.c))
endef

# The third build has no sanitizer; see arm64.sh.
$(foreach sanitizer,asan tsan arm64,$(eval $(call unit_rules,$(sanitizer))))
