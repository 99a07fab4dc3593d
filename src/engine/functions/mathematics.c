/*
 * mathematics.c
 *	  Kernels for powers, logarithms, sign and width_bucket.
 *
 * They call the same C library as PostgreSQL does, and leave it the results that are not normal.
 */
#include "engine/functions/conversions.h"

#include <math.h>

#include "engine/functions/wide.h"

ALWAYS_INLINE bool
power(Operands in, Word *out)
{
	double base = word_to_double(in.a), exponent = word_to_double(in.b),
	       result = pow(base, exponent);

	*out = word_from_double(result);
	return isfinite(base) && isfinite(exponent) &&
	       (isnormal(result) || (base == 0 && exponent > 0));
}
ROW_KERNEL(float_power, power)

ALWAYS_INLINE bool
exponential(Operands in, Word *out)
{
	*out = word_from_double(exp(word_to_double(in.a)));
	return isnormal(word_to_double(*out));
}
ROW_KERNEL(float_exponential, exponential)

ALWAYS_INLINE bool
natural_log(Operands in, Word *out)
{
	*out = word_from_double(log(word_to_double(in.a)));
	return isfinite(word_to_double(*out));
}
ROW_KERNEL(float_natural_log, natural_log)

ALWAYS_INLINE bool
decimal_log(Operands in, Word *out)
{
	*out = word_from_double(log10(word_to_double(in.a)));
	return isfinite(word_to_double(*out));
}
ROW_KERNEL(float_decimal_log, decimal_log)

ALWAYS_INLINE bool
sign_of_float(Operands in, Word *out)
{
	*out = word_from_double((word_to_double(in.a) > 0) - (word_to_double(in.a) < 0));
	return true;
}
ROW_KERNEL(float_sign, sign_of_float)

ALWAYS_INLINE bool
sign_of_numeric(Operands in, Word *out)
{
	WideDecimal wide;

	if (!wide_of(in.a, &wide))
		return false;
	*out = decimal_small((wide.mantissa > 0) - (wide.mantissa < 0), 0);
	return true;
}
ROW_KERNEL(numeric_sign, sign_of_numeric)

/* Gives the bucket, among "count", of the first operand between the other two. */
typedef bool BucketFunction(Operands in, Word count, Word *out);

ALWAYS_INLINE void
bucket_each_row(Call *call, BucketFunction *function)
{
	const OperandColumns in = operand_columns(call);
	const Word *counts = call->args[3].values;

	for (int i = 0; i < in.call.count; i++)
		if (counts[i] <= 0 || counts[i] == INT32_MAX ||
		    !function(operands_at(&in, i), counts[i], &in.call.out[i]))
			call_defer(call, i);
}

/* Bounds in descending order are negated with the value, which rounds no differently. */
ALWAYS_INLINE bool
bucket_of_float(Operands in, Word count, Word *out)
{
	double direction = word_to_double(in.b) < word_to_double(in.c) ? 1 : -1;
	double value = direction * word_to_double(in.a), low = direction * word_to_double(in.b);
	double high = direction * word_to_double(in.c), range = high - low, buckets = (double) count;

	if (isnan(value) || !(range > 0 && range < 1e290))
		return false;
	if (value < low || value >= high)
		*out = value < low ? 0 : count + 1;
	else if (in.option)
		*out = LESSER((Word) (buckets * ((value - low) / range)) + 1, count);
	else
		*out = (Word) (buckets * (value - low) / range + 1);
	return true;
}

void
float_bucket(Call *call)
{
	bucket_each_row(call, bucket_of_float);
}

/* The mantissa of a small decimal at a scale that is no less than its own. */
ALWAYS_INLINE Wide
at_scale(Word word, int scale)
{
	return (Wide) decimal_mantissa(word) * powers_of_ten[scale - decimal_scale(word)];
}

/* Some versions round the quotient to 16 digits.  With fewer, it cannot reach the next integer. */
ALWAYS_INLINE bool
bucket_of_numeric(Operands in, Word count, Word *out)
{
	int scale = GREATER(decimal_scale(in.a), GREATER(decimal_scale(in.b), decimal_scale(in.c)));

	if (scale > 18)
		return false;

	Wide place = at_scale(in.a, scale) - at_scale(in.b, scale);
	Wide range = at_scale(in.c, scale) - at_scale(in.b, scale);

	place = range < 0 ? -place : place;
	range = wide_magnitude(range);
	if (!range || range >> 64 || range * count >= powers_of_ten[15])
		return false;
	*out = place < 0 ? 0 : place >= range ? count + 1 : (Word) place * count / (Word) range + 1;
	return true;
}

void
numeric_bucket(Call *call)
{
	bucket_each_row(call, bucket_of_numeric);
}
