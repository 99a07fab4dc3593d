# build/checked/rdbe.so: the library with its assertions on.  It runs in a server that has none.

CHECKED_OBJS = $(if $(RDBE_ASSERT_CPPFLAGS),$(OBJS),$(OBJS:%=build/checked/%))

build/checked/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(CFLAGS_SL) $(CPPFLAGS) -DUSE_ASSERT_CHECKING=1 -c $< -o $@

build/checked/rdbe.so: $(CHECKED_OBJS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -shared -o $@ $^ $(LDFLAGS) $(LDFLAGS_SL) $(SHLIB_LINK)

-include $(CHECKED_OBJS:.o=.d)

# Puts it in the place of an installed library.
.PHONY: install-checked
install-checked: build/checked/rdbe.so
	$(INSTALL_SHLIB) $< '$(DESTDIR)$(pkglibdir)/'
