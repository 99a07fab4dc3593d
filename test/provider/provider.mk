# build/annex.so, for the TAP tests: a custom scan provider that knows nothing of rdbe.

PROVIDER_OBJS = $(patsubst %.c,%.o,$(wildcard test/provider/*.c))

build/annex.so: $(PROVIDER_OBJS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -shared -o $@ $^ $(LDFLAGS) $(LDFLAGS_SL)

$(PROVIDER_OBJS): override CFLAGS += $(CFLAGS_SL)
-include $(PROVIDER_OBJS:.o=.d)

.PHONY: install-provider
install-provider: build/annex.so installdirs
	$(INSTALL_SHLIB) $< '$(DESTDIR)$(pkglibdir)/'
