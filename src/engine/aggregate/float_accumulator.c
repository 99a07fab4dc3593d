/*
 * float_accumulator.c
 *	  The sum, mean and variances of float8, from the exact totals of float_state.h.
 *
 * Nothing is rounded before the result.  A sum is the double nearest to the true one, and a mean is
 * that over the count.  A variance is (count * sum of squares - square of sum) / (count * degrees
 * of freedom), whose numerator is exact, so nothing is lost when its terms cancel.
 *
 * Stock fails when its running sum or sum of squared deviations overflows.  We fail when the true
 * ones do.
 */
#include "engine/aggregate/accumulators.h"

#include "engine/aggregate/float_state.h"
#include "engine/pool/command.h"

#define SAMPLED_ROWS 32
#define PREPARED_ROWS 256
#define MISFIT 1 /* a base that no state has */

/* A value outside its window moves it at one row in so many, as a stray one should not. */
#define ROWS_PER_MOVE 8

/* Each shape has the first so many of these. */
static const ValueType state_columns[SHAPE_VARIANCE] = {
    {FORM_WORD, 8}, [FLOAT_STATE_REFERENCE] = {FORM_DECIMAL, 8},
    {FORM_WORD, 8}, {FORM_WORD, 8},
    {FORM_WORD, 8}, {FORM_WORD, 8}};

/*
 * A base that suits the first values; if possible, one that their groups have already.  Also tells
 * whether any of those groups is new.
 */
ALWAYS_INLINE uint64_t
usual_base(int offset, const Row *groups, const Word *values, int count, bool *any_new)
{
	int greatest = 0;

	count = LESSER(count, SAMPLED_ROWS);
	for (int i = 0; i < count; i++)
		greatest = GREATER(greatest, biased_exponent(values[i]));

	uint64_t usual = (uint64_t) base_for(greatest);

	*any_new = false;
	for (int i = 0; i < count; i++)
	{
		uint64_t base = *float_state_low((const FloatState *) (groups[i] + offset)) & BASE_MASK;

		*any_new |= !base;
		if (base && (!greatest || (uint64_t) greatest - base <= WINDOW_SPAN))
			usual = base;
	}
	return usual;
}

/* Adds a value to a state of any base. */
ALWAYS_INLINE void
add_value(FloatState *state, FloatShape shape, Word value, int row, const StateArenas *arenas)
{
	Limb *low = float_state_low(state);
	uint64_t base = *low & BASE_MASK, shift = value ? (uint64_t) biased_exponent(value) - base : 0;

	if (base && shift <= WINDOW_SPAN)
		window_add(state, shape, low, *low, term_of(value, shift));
	else
		float_state_add_outlier(state, shape, value, row % ROWS_PER_MOVE == 0, arenas);
}

/*
 * Bets that the states have the usual base or, if "any_new", none yet.  The terms can then be made
 * in vector instructions, and a row does not wait for the last one in its group to learn its shift.
 */
ALWAYS_INLINE void
update_some(FloatShape shape, int offset, const Row *groups, const Word *values, int count,
            uint64_t usual, bool any_new, const StateArenas *arenas)
{
	uint64_t bases[PREPARED_ROWS], lows[PREPARED_ROWS], highs[PREPARED_ROWS];
	uint64_t root_lows[PREPARED_ROWS], root_highs[PREPARED_ROWS];

	for (int i = 0; i < count; i++)
	{
		uint64_t shift = values[i] ? (uint64_t) biased_exponent(values[i]) - usual : 0;
		Term term = term_of(values[i], LESSER(shift, WINDOW_SPAN));

		bases[i] = shift <= WINDOW_SPAN ? usual : MISFIT;
		lows[i] = term.low;
		highs[i] = term.high;
		root_lows[i] = term.root_low;
		root_highs[i] = term.root_high;
	}
	for (int i = 0; i < count; i++)
	{
		FloatState *state = (FloatState *) (groups[i] + offset);
		Limb *low = float_state_low(state);
		uint64_t word = *low | (any_new ? usual & -(uint64_t) !(*low & BASE_MASK) : 0);

		if (LIKELY((word & BASE_MASK) == bases[i]))
			window_add(state, shape, low, word,
			           (Term){lows[i], highs[i], root_lows[i], root_highs[i]});
		else
			add_value(state, shape, values[i], i, arenas);
		if (shape != SHAPE_SUM)
			state->count++;
		if (UNLIKELY(window_is_full(state, shape)))
			float_state_flush(state, shape, arenas);
	}
}

ALWAYS_INLINE void
update(FloatShape shape, int offset, const Row *groups, const Word *values, int count,
       const StateArenas *arenas)
{
	bool any_new;
	uint64_t usual = usual_base(offset, groups, values, count, &any_new);

	for (int done = 0; done < count; done += PREPARED_ROWS)
	{
		int some = LESSER(count - done, PREPARED_ROWS);

		if (any_new)
			update_some(shape, offset, groups + done, values + done, some, usual, true, arenas);
		else
			update_some(shape, offset, groups + done, values + done, some, usual, false, arenas);
	}
}

ALWAYS_INLINE void
combine(FloatShape shape, int offset, const Row *groups, const Row *others, int count,
        const StateArenas *arenas)
{
	for (int i = 0; i < count; i++)
	{
		FloatState *state = (FloatState *) (groups[i] + offset);
		const FloatState *other = (const FloatState *) (others[i] + offset);

		if (UNLIKELY(((state->low ^ other->low) & HEADER_MASK) | (other->low & HAS_ANNEX)))
			float_state_merge(state, other, shape, arenas);
		else
		{
			window_add_sum(state, &state->low, state->low, other->low & ~(uint64_t) HEADER_MASK,
			               other->high);
			if (shape == SHAPE_VARIANCE)
				window_add_squares(state, other->squares[0],
				                   (TwoLimbs) other->squares[2] << LIMB_BITS | other->squares[1]);
		}
		if (shape != SHAPE_SUM)
			state->count += other->count;
		if (UNLIKELY(window_is_full(state, shape)))
			float_state_flush(state, shape, arenas);
	}
}

/* The sum of values that are not all finite. */
ALWAYS_INLINE double
special_sum(uint64_t header)
{
	return (header & SAW_NAN) == SAW_NAN ? NAN : header & SAW_PLUS_INFINITY ? INFINITY : -INFINITY;
}

/* Only values in an annex are large enough to overflow. */
ALWAYS_INLINE FloatTotals
checked_totals(const FloatState *state, FloatShape shape)
{
	FloatTotals totals = float_state_totals(state, shape);

	if (float_state_annex(state))
	{
		Scaled deviations = totals.spread;

		if (shape != SHAPE_SUM)
			deviations.fraction /= (double) state->count;
		if (isinf(totals.sum) || isinf(scaled_value(deviations)))
			engine_fail(FAILURE_FLOAT_OVERFLOW, 0);
	}
	return totals;
}

/* Each of these gives one group's result, or returns false for NULL. */
typedef bool (*ResultFunction)(const FloatState *state, double *result);

ALWAYS_INLINE bool
sum_of(const FloatState *state, double *result)
{
	uint64_t header = *float_state_low(state);

	*result = header & SAW_NAN               ? special_sum(header)
	          : state->low == SAW_MINUS_ZERO ? -0.0
	                                         : checked_totals(state, SHAPE_SUM).sum;
	return state->low != 0;
}

ALWAYS_INLINE bool
mean_of(const FloatState *state, double *result)
{
	uint64_t header = *float_state_low(state);

	if (!state->count)
		return false;
	*result = header & SAW_NAN
	              ? special_sum(header)
	              : checked_totals(state, SHAPE_MEAN).sum / (double) (int64_t) state->count;
	return true;
}

ALWAYS_INLINE bool
variance_of(const FloatState *state, bool of_sample, bool root, double *result)
{
	int64_t count = (int64_t) state->count;
	int64_t degrees = count - of_sample;

	if (degrees <= 0)
		return false;
	*result = NAN;
	if (*float_state_low(state) & SAW_NAN)
		return true;

	Scaled variance = checked_totals(state, SHAPE_VARIANCE).spread;

	variance.fraction /= (double) count * (double) degrees;
	*result = scaled_value(variance);
	if (root)
		*result = sqrt(*result);
	return true;
}

ALWAYS_INLINE bool
var_pop_of(const FloatState *state, double *result)
{
	return variance_of(state, false, false, result);
}

ALWAYS_INLINE bool
var_samp_of(const FloatState *state, double *result)
{
	return variance_of(state, true, false, result);
}

ALWAYS_INLINE bool
stddev_pop_of(const FloatState *state, double *result)
{
	return variance_of(state, false, true, result);
}

ALWAYS_INLINE bool
stddev_samp_of(const FloatState *state, double *result)
{
	return variance_of(state, true, true, result);
}

ALWAYS_INLINE Vector
results(ResultFunction function, const Accumulator *accumulator, const Row *groups,
        const RowIndex *picks, int count, Arena *arena)
{
	Vector vector = {ARENA_ARRAY(arena, Word, count), ARENA_ARRAY(arena, uint8_t, count)};
	int offset = accumulator->state->offset;

	for (int i = 0; i < count; i++)
	{
		double result = 0;

		vector.nulls[i] = !function((const FloatState *) (groups[picks[i]] + offset), &result);
		vector.values[i] = word_from_double(result);
	}
	if (!memchr(vector.nulls, 1, (size_t) count))
		vector.nulls = NULL;
	return vector;
}

/* The newer instruction sets also shift, multiply and count zeros faster. */
#define DEFINE_STATE(kind, shape)                                                                  \
	static StateShape kind##_shape(const ValueType *arguments)                                     \
	{                                                                                              \
		return (StateShape){shape, state_columns, WORD_TYPE(8)};                                   \
	}                                                                                              \
	VECTORIZED static void kind##_update(const Accumulator *accumulator, const Row *groups,        \
	                                     const Vector *arguments, int count, StateArenas arenas)   \
	{                                                                                              \
		update(shape, accumulator->state->offset, groups, arguments->values, count, &arenas);      \
	}                                                                                              \
	static void kind##_combine(const Accumulator *accumulator, const Row *groups,                  \
	                           const Row *others, int count, StateArenas arenas)                   \
	{                                                                                              \
		combine(shape, accumulator->state->offset, groups, others, count, &arenas);                \
	}

#define DEFINE_ACCUMULATOR(name, kind, result_of)                                                  \
	VECTORIZED static Vector name##_results(const Accumulator *accumulator, const Row *groups,     \
	                                        const RowIndex *picks, int count, Arena *arena)        \
	{                                                                                              \
		return results(result_of, accumulator, groups, picks, count, arena);                       \
	}                                                                                              \
	const AccumulatorMethods name##_accumulator = {                                                \
	    .shape = kind##_shape,                                                                     \
	    .update = kind##_update,                                                                   \
	    .combine = kind##_combine,                                                                 \
	    .results = name##_results,                                                                 \
	};

DEFINE_STATE(sum, SHAPE_SUM)
DEFINE_STATE(mean, SHAPE_MEAN)
DEFINE_STATE(variance, SHAPE_VARIANCE)

DEFINE_ACCUMULATOR(float_sum, sum, sum_of)
DEFINE_ACCUMULATOR(float_mean, mean, mean_of)
DEFINE_ACCUMULATOR(var_pop, variance, var_pop_of)
DEFINE_ACCUMULATOR(var_samp, variance, var_samp_of)
DEFINE_ACCUMULATOR(stddev_pop, variance, stddev_pop_of)
DEFINE_ACCUMULATOR(stddev_samp, variance, stddev_samp_of)
