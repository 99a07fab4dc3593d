/*
 * styles.c
 *	  Whether the session prints dates and floats as the kernels do.
 *
 * A setting may change between the fetches of a cursor, or for the time of a function that the host
 * runs.  As with the time zone in context.c, an engine that sees a change asks the host.
 */
#include "postgres.h"

#include "common/shortest_dec.h"
#include "miscadmin.h"
#include "utils/float.h"

#include "engine/functions/conversions.h"
#include "engine/pool/command.h"
#include "expr/conversions.h"

typedef struct StyleSource
{
	ContextSource source;
	bool (*is_usual)(void);
	_Atomic bool was_usual;
	ContextSource *if_usual;
} StyleSource;

static bool
dates_are_iso(void)
{
	return __atomic_load_n(&DateStyle, __ATOMIC_RELAXED) == USE_ISO_DATES;
}

static bool
floats_are_shortest(void)
{
	return __atomic_load_n(&extra_float_digits, __ATOMIC_RELAXED) > 0;
}

static void
learn_style(void *arg)
{
	StyleSource *style = arg;

	style->was_usual = style->is_usual();
}

static const void *
get_if_usual(ContextSource *source)
{
	StyleSource *style = (StyleSource *) source;

	if (style->was_usual != style->is_usual())
		engine_call_host(learn_style, style);
	return style->was_usual ? style->if_usual->get(style->if_usual) : NULL;
}

static bool
bind_style(Binding *binding, bool (*is_usual)(void), ContextSource *if_usual)
{
	StyleSource *style = palloc(sizeof(StyleSource));

	*style = (StyleSource){{get_if_usual}, is_usual, is_usual(), if_usual};
	binding->context = &style->source;
	return style->was_usual;
}

bool
refine_date_style(Binding *binding, List *args)
{
	return bind_style(binding, dates_are_iso,
	                  context_source_create(&(Binding){.entry.traits = NEEDS_ZONE}, NULL));
}

/* These touch only the buffer that they are given, so any thread may call them. */
static const void *
get_float_printers(ContextSource *source)
{
	static const FloatPrinters printers = {float_to_shortest_decimal_bufn,
	                                       double_to_shortest_decimal_bufn};

	return &printers;
}

bool
refine_float_style(Binding *binding, List *args)
{
	static ContextSource printers = {get_float_printers};

	return bind_style(binding, floats_are_shortest, &printers);
}
