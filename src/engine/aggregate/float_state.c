/*
 * float_state.c
 *	  The rare cases of exact float sums: moving a window, and keeping an annex.
 *
 * A mean needs no squares, but stock's avg() keeps the squared deviations too and fails when they
 * overflow.  So the annex of a mean has the squares of the values that are too large for any
 * window.
 */
#include "engine/aggregate/float_state.h"

#define SPECIAL_EXPONENT 2047 /* of the infinities and NaN */

/* An annex has so many bits above the unit of anything in it: a window's, and room for carries. */
#define ANNEX_HEADROOM 160
#define GREATEST_LENGTH ((SPECIAL_EXPONENT + ANNEX_HEADROOM) / LIMB_BITS + 1)

/* A window goes no further at once with its contents, so that squares shift by less than a limb. */
#define LONGEST_MOVE 24

/* What a window holds, taken out of its state. */
typedef struct Window
{
	int base;
	__int128 sum;
	Limb squares[SQUARES_LIMBS];
} Window;

static Window
window_load(const FloatState *state, FloatShape shape)
{
	Window window = {(int) (*float_state_low(state) & BASE_MASK), window_sum(state)};

	if (shape == SHAPE_VARIANCE)
		memcpy(window.squares, state->squares, sizeof(window.squares));
	return window;
}

static void
window_store(FloatState *state, FloatShape shape, const Window *window)
{
	Limb *low = float_state_low(state);
	TwoLimbs sum = (TwoLimbs) window->sum << HEADER_BITS;

	*low = (uint64_t) sum | (*low & HEADER_MASK & ~BASE_MASK) | (uint64_t) window->base;
	state->high = (uint64_t) (sum >> LIMB_BITS);
	if (shape == SHAPE_VARIANCE)
		memcpy(state->squares, window->squares, sizeof(window->squares));
}

static bool
window_is_empty(const Window *window)
{
	return !window->sum && !(window->squares[0] | window->squares[1] | window->squares[2]);
}

/* Gives a window another base, unless it would lose bits or become full. */
static bool
window_move(Window *window, int base)
{
	Limb *squares = window->squares;
	int distance = base > window->base ? base - window->base : window->base - base;
	int twice = 2 * distance, rest = LIMB_BITS - twice;

	if (!distance || window_is_empty(window))
	{
		window->base = base;
		return true;
	}
	if (distance > LONGEST_MOVE)
		return false;
	if (base > window->base)
	{
		if ((uint64_t) window->sum << (LIMB_BITS - distance) || squares[0] << rest)
			return false;
		window->sum >>= distance;
		squares[0] = squares[0] >> twice | squares[1] << rest;
		squares[1] = squares[1] >> twice | squares[2] << rest;
		squares[2] >>= twice;
	}
	else
	{
		__int128 limit = (__int128) 1 << (LIMB_BITS + 61 - HEADER_BITS - distance);

		if (window->sum >= limit || window->sum < -limit || squares[2] >> (62 - twice))
			return false;
		window->sum *= 1 << distance;
		squares[2] = squares[2] << twice | squares[1] >> rest;
		squares[1] = squares[1] << twice | squares[0] >> rest;
		squares[0] <<= twice;
	}
	window->base = base;
	return true;
}

static size_t
annex_size(int length, FloatShape shape)
{
	return sizeof(Annex) + sizeof(Limb) * (size_t) (shape == SHAPE_SUM ? length : 3 * length);
}

/* Adds another annex, whose limbs are among this one's. */
static void
annex_add(Annex *annex, const Annex *other, FloatShape shape)
{
	int shift = LIMB_BITS * (other->first - annex->first);

	limbs_add(annex->limbs, annex->length, other->limbs, other->length, shift);
	if (shape != SHAPE_SUM)
		limbs_add(annex->limbs + annex->length, 2 * annex->length, other->limbs + other->length,
		          2 * other->length, 2 * shift);
}

/* The state's annex, made or widened so that it has the limbs from "first" to before "end". */
static Annex *
annex_with_limbs(FloatState *state, FloatShape shape, int first, int end, const StateArenas *arenas)
{
	Annex *old = float_state_annex(state);

	if (old)
	{
		first = LESSER(first, old->first);
		end = GREATER(end, old->first + old->length);
		if (end - first == old->length)
			return old;
	}

	size_t size = annex_size(end - first, shape);
	Annex *annex = arena_alloc_zero(arenas->kept, size);

	*arenas->kept_bytes += size;
	annex->varlena_header = (uint32_t) size << 2;
	annex->first = (uint8_t) first;
	annex->length = (uint8_t) (end - first);
	annex->low = *float_state_low(state);
	if (old)
		annex_add(annex, old, shape);
	state->low = (uint64_t) value_moved(FORM_DECIMAL, 0, (const uint8_t *) annex);
	return annex;
}

/* Adds a window to a sum and its squares, whose unit has a biased exponent of "base". */
static void
add_window_to_limbs(Limb *sum, int length, int base, const Window *window)
{
	Limb term[] = {(uint64_t) window->sum, (uint64_t) (window->sum >> LIMB_BITS)};
	int shift = window->base - base;

	limbs_add(sum, length, term, 2, shift);
	if (window->squares[0] | window->squares[1] | window->squares[2])
		limbs_add(sum + length, 2 * length, window->squares, SQUARES_LIMBS, 2 * shift);
}

static void
add_to_annex(FloatState *state, FloatShape shape, const Window *window, const StateArenas *arenas)
{
	Annex *annex = annex_with_limbs(state, shape, window->base / LIMB_BITS,
	                                (window->base + ANNEX_HEADROOM) / LIMB_BITS + 1, arenas);

	add_window_to_limbs(annex->limbs, annex->length, annex->first * LIMB_BITS, window);
}

void
float_state_flush(FloatState *state, FloatShape shape, const StateArenas *arenas)
{
	Window window = window_load(state, shape);

	add_to_annex(state, shape, &window, arenas);
	window_store(state, shape, &(Window){window.base});
}

/* A window of one finite value, with the value's own exponent as its base. */
static Window
window_of_value(Word value, bool squared)
{
	int64_t term = significand_of(value);
	TwoLimbs square = squared ? (TwoLimbs) ((__int128) term * term) : 0;

	return (Window){GREATER(biased_exponent(value), 1),
	                term,
	                {(uint64_t) square, (uint64_t) (square >> LIMB_BITS)}};
}

/* Moves the window just far enough to take an exponent, and returns its base. */
static int
reach_exponent(FloatState *state, FloatShape shape, int exponent, const StateArenas *arenas)
{
	Window window = window_load(state, shape);
	int base = window_is_empty(&window) ? base_for(exponent)
	           : exponent < window.base ? exponent & -BASE_STEP
	                                    : ROUND_UP(exponent - WINDOW_SPAN, BASE_STEP);

	if (!window_move(&window, base))
	{
		add_to_annex(state, shape, &window, arenas);
		window = (Window){base};
	}
	window_store(state, shape, &window);
	return base;
}

void
float_state_add_outlier(FloatState *state, FloatShape shape, Word value, bool follow,
                        const StateArenas *arenas)
{
	int exponent = biased_exponent(value);
	bool is_huge = exponent > GREATEST_BASE + WINDOW_SPAN;

	if (exponent == SPECIAL_EXPONENT)
		*float_state_low(state) |= isnan(word_to_double(value)) ? SAW_NAN
		                           : value < 0                  ? SAW_MINUS_INFINITY
		                                                        : SAW_PLUS_INFINITY;
	else if (value == INT64_MIN)
		*float_state_low(state) |= SAW_MINUS_ZERO;
	else if (!value)
		*float_state_low(state) |= *float_state_low(state) & BASE_MASK ? 0 : BASE_STEP;
	else if (is_huge || exponent < BASE_STEP || (!follow && float_state_annex(state)))
	{
		Window single =
		    window_of_value(value, shape == SHAPE_VARIANCE || (shape == SHAPE_MEAN && is_huge));

		add_to_annex(state, shape, &single, arenas);
	}
	else
	{
		int base = reach_exponent(state, shape, exponent, arenas);
		Limb *low = float_state_low(state);

		window_add(state, shape, low, *low, term_of(value, (uint64_t) (exponent - base)));
	}
}

void
float_state_merge(FloatState *state, const FloatState *other, FloatShape shape,
                  const StateArenas *arenas)
{
	const Annex *annex = float_state_annex(other);
	Window ours = window_load(state, shape), theirs = window_load(other, shape);

	*float_state_low(state) |= *float_state_low(other) & HEADER_MASK & ~BASE_MASK;
	if (annex)
		annex_add(
		    annex_with_limbs(state, shape, annex->first, annex->first + annex->length, arenas),
		    annex, shape);
	if (!theirs.base)
		return;
	if ((ours.base && window_move(&theirs, ours.base)) || window_move(&ours, theirs.base))
	{
		ours.sum += theirs.sum;
		limbs_add(ours.squares, SQUARES_LIMBS, theirs.squares, SQUARES_LIMBS, 0);
		window_store(state, shape, &ours);
	}
	else
		add_to_annex(state, shape, &theirs, arenas);
}

FloatTotals
float_totals_with_annex(const FloatState *state, FloatShape shape)
{
	uint64_t space[sizeof(Annex) / sizeof(uint64_t) + 3 * GREATEST_LENGTH];
	const Annex *annex = float_state_annex(state);
	Annex *all = (Annex *) space;
	Window window = window_load(state, shape);
	int first = annex->first, end = annex->first + annex->length;

	if (window.base)
	{
		first = LESSER(first, window.base / LIMB_BITS);
		end = GREATER(end, (window.base + ANNEX_HEADROOM) / LIMB_BITS + 1);
	}
	memset(space, 0, annex_size(end - first, shape));
	all->first = (uint8_t) first;
	all->length = (uint8_t) (end - first);
	annex_add(all, annex, shape);
	if (window.base)
		add_window_to_limbs(all->limbs, all->length, first * LIMB_BITS, &window);
	return float_totals_of(all->limbs, shape == SHAPE_SUM ? NULL : all->limbs + all->length,
	                       all->length, first * LIMB_BITS, shape == SHAPE_SUM ? 0 : state->count);
}
