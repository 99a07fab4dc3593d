# build/rdbe_faulty.so, for the TAP tests: the extension's own object files, linked so that every
# function for which injector.c has a wrapper is called through that wrapper.

FAULT_WRAPPERS = $(shell grep -oE '^(__wrap_|WRAP_[A-Z]+.)\w+' test/faults/injector.c | \
	sed -E 's/^(__wrap_|WRAP_[A-Z]+.)/-Wl,--wrap=/')

build/rdbe_faulty.so: $(OBJS) test/faults/injector.o
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -shared -o $@ $^ $(LDFLAGS) $(LDFLAGS_SL) $(SHLIB_LINK) $(FAULT_WRAPPERS)

test/faults/injector.o: override CFLAGS += $(CFLAGS_SL) -Wno-missing-prototypes
-include test/faults/injector.d

.PHONY: install-faulty
install-faulty: build/rdbe_faulty.so installdirs
	$(INSTALL_SHLIB) $< '$(DESTDIR)$(pkglibdir)/'
