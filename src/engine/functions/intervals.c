/*
 * intervals.c
 *	  Kernels that make intervals: age, make_interval, and products and quotients.
 */
#include "engine/functions/conversions.h"

#include <math.h>
#include <stdlib.h>

#include "engine/functions/calendar.h"

/* Subtracts field by field.  A month that is borrowed has as many days as that of the earlier time.
 */
ALWAYS_INLINE bool
age(Operands in, Word *out)
{
	int64_t later, earlier;
	int sign = in.a < in.b ? -1 : 1;

	if (!zone_to_local(in.context, GREATER(in.a, in.b), &later) ||
	    !zone_to_local(in.context, LESSER(in.a, in.b), &earlier))
		return false;

	Civil to = civil_of(day_of(later)), from = civil_of(day_of(earlier));
	int64_t time = time_of(later) - time_of(earlier);
	int32_t days = to.day - from.day - (time < 0);
	int32_t months = (to.year - from.year) * 12 + to.month - from.month - (days < 0);

	time += MICROS_PER_DAY & sign_mask(time);
	days += month_length(from.year, from.month) & (int32_t) sign_mask(days);
	return store_duration((Duration){time * sign, days * sign, months * sign}, in.arena, out);
}
ROW_KERNEL(timestamp_age, age)

/* The arguments are years, months, weeks, days, hours, minutes and seconds. */
static bool
make_interval(const Call *call, int row)
{
	double seconds = word_to_double(call->args[6].values[row]);
	Word field[6];

	for (int f = 0; f < 6; f++)
		if (llabs(field[f] = call->args[f].values[row]) > 100000000)
			return false;
	return fabs(seconds) < 1e11 &&
	       store_duration((Duration){field[4] * MICROS_PER_HOUR + field[5] * MICROS_PER_MINUTE +
	                                     (int64_t) rint(seconds * 1e6),
	                                 (int32_t) (field[2] * 7 + field[3]),
	                                 (int32_t) (field[0] * 12 + field[1])},
	                      call->arena, &call->out[row]);
}

void
interval_from_fields(Call *call)
{
	for (int i = 0; i < call->count; i++)
		if (!make_interval(call, i))
			call_defer(call, i);
}

ALWAYS_INLINE double
round_to_millionths(double value)
{
	return rint(value * 1e6) / 1e6;
}

/*
 * The fraction of a month goes to the days, at 30 to the month, and that of a day to the time.
 * Each step rounds as PostgreSQL's does.
 */
ALWAYS_INLINE bool
scale(Duration given, double factor, bool divides, Arena *arena, Word *out)
{
	double months = divides ? given.months / factor : given.months * factor;
	double days = divides ? given.days / factor : given.days * factor;
	double time = divides ? (double) given.time / factor : (double) given.time * factor;

	if (!duration_is_ordinary(given) || !isfinite(factor) ||
	    !(fabs(months) < 1e9 && fabs(days) < 1e9 && fabs(time) < 9e18))
		return false;
	if (!given.months && !given.days)
		return store_duration((Duration){(int64_t) rint(time), 0, 0}, arena, out);

#ifdef __FP_FAST_FMA
	/* The server's compiler may have fused these steps, and so have rounded otherwise. */
	if (factor != rint(factor) || divides)
		return false;
#endif

	double spare_days = round_to_millionths((months - (int32_t) months) * 30);
	double seconds =
	    round_to_millionths((days - (int32_t) days + spare_days - (int32_t) spare_days) * 86400);
	int32_t carried = (int32_t) (seconds / 86400);

	return store_duration((Duration){(int64_t) rint(time + (seconds - carried * 86400) * 1e6),
	                                 (int32_t) days + (int32_t) spare_days + carried,
	                                 (int32_t) months},
	                      arena, out);
}

ALWAYS_INLINE bool
multiply(Operands in, Word *out)
{
	return scale(duration_of(in.a), word_to_double(in.b), false, in.arena, out);
}
ROW_KERNEL(interval_times_float, multiply)

ALWAYS_INLINE bool
multiply_commuted(Operands in, Word *out)
{
	return multiply((Operands){.a = in.b, .b = in.a, .arena = in.arena}, out);
}
ROW_KERNEL(float_times_interval, multiply_commuted)

ALWAYS_INLINE bool
divide(Operands in, Word *out)
{
	return scale(duration_of(in.a), word_to_double(in.b), true, in.arena, out);
}
ROW_KERNEL(interval_by_float, divide)
