/*
 * to_char.c
 *	  The kernel for to_char of a timestamp.
 *
 * A format is parsed into steps, which the lane keeps for as long as the format repeats.  Formats
 * with TM, which follows lc_time, are left to the host.
 */
#include "engine/functions/conversions.h"

#include <stdlib.h>

#include "engine/functions/calendar.h"
#include "engine/functions/digits.h"

#define LONGEST_FORMAT 128

/* J makes the most text of one byte of a format. */
#define LONGEST_TEXT (9 * LONGEST_FORMAT)

#define LONGEST_ABBREVIATION 12

#define JULIAN_DAY_OF_2000 2451545

typedef enum Field
{
	/* Numbers that are the same all day. */
	FIELD_YEAR,
	FIELD_YEAR_END,
	FIELD_YEAR_WITH_COMMA,
	FIELD_ISO_YEAR,
	FIELD_ISO_YEAR_END,
	FIELD_CENTURY,
	FIELD_QUARTER,
	FIELD_MONTH,
	FIELD_WEEK,
	FIELD_ISO_WEEK,
	FIELD_WEEK_OF_MONTH,
	FIELD_DAY,
	FIELD_DAY_OF_YEAR,
	FIELD_ISO_DAY_OF_YEAR,
	FIELD_WEEKDAY,
	FIELD_ISO_WEEKDAY,
	FIELD_JULIAN_DAY,

	/* Words that are. */
	FIELD_LITERAL,
	FIELD_NOTHING,
	FIELD_ERA,
	FIELD_MONTH_NAME,
	FIELD_DAY_NAME,
	FIELD_ROMAN_MONTH,

	/* What changes in the course of a day. */
	FIELD_HOUR,
	FIELD_HOUR_OF_12,
	FIELD_MINUTE,
	FIELD_SECOND,
	FIELD_SECOND_OF_DAY,
	FIELD_FRACTION,
	FIELD_MERIDIEM,
	FIELD_OFFSET,
	FIELD_OFFSET_HOURS,
	FIELD_OFFSET_MINUTES,
	FIELD_ZONE
} Field;

/* A pattern counts in capitals and in small letters, and if it is a name, also capitalized. */
typedef struct Pattern
{
	const char *text;
	Field field;
	int width;
} Pattern;

/* clang-format off */

/* A pattern precedes those that it begins with. */
static const Pattern patterns[] = {
	{"YYYY", FIELD_YEAR, 4}, {"Y,YYY", FIELD_YEAR_WITH_COMMA, 3},
	{"YYY", FIELD_YEAR_END, 3}, {"YY", FIELD_YEAR_END, 2}, {"Y", FIELD_YEAR_END, 1},
	{"IYYY", FIELD_ISO_YEAR, 4}, {"IYY", FIELD_ISO_YEAR_END, 3}, {"IY", FIELD_ISO_YEAR_END, 2},
	{"IW", FIELD_ISO_WEEK, 2}, {"IDDD", FIELD_ISO_DAY_OF_YEAR, 3}, {"ID", FIELD_ISO_WEEKDAY, 1},
	{"I", FIELD_ISO_YEAR_END, 1}, {"CC", FIELD_CENTURY, 2}, {"Q", FIELD_QUARTER, 1},
	{"MM", FIELD_MONTH, 2}, {"MONTH", FIELD_MONTH_NAME, 9}, {"MON", FIELD_MONTH_NAME, 3},
	{"RM", FIELD_ROMAN_MONTH, 4}, {"WW", FIELD_WEEK, 2}, {"W", FIELD_WEEK_OF_MONTH, 1},
	{"DAY", FIELD_DAY_NAME, 9}, {"DY", FIELD_DAY_NAME, 3}, {"DDD", FIELD_DAY_OF_YEAR, 3},
	{"DD", FIELD_DAY, 2}, {"D", FIELD_WEEKDAY, 1}, {"J", FIELD_JULIAN_DAY, 1},
	{"AD", FIELD_ERA, 2}, {"BC", FIELD_ERA, 2}, {"A.D.", FIELD_ERA, 4}, {"B.C.", FIELD_ERA, 4},
	{"HH24", FIELD_HOUR, 2}, {"HH12", FIELD_HOUR_OF_12, 2}, {"HH", FIELD_HOUR_OF_12, 2},
	{"MI", FIELD_MINUTE, 2}, {"SSSSS", FIELD_SECOND_OF_DAY, 1}, {"SSSS", FIELD_SECOND_OF_DAY, 1},
	{"SS", FIELD_SECOND, 2}, {"MS", FIELD_FRACTION, 3}, {"US", FIELD_FRACTION, 6},
	{"FF1", FIELD_FRACTION, 1}, {"FF2", FIELD_FRACTION, 2}, {"FF3", FIELD_FRACTION, 3},
	{"FF4", FIELD_FRACTION, 4}, {"FF5", FIELD_FRACTION, 5}, {"FF6", FIELD_FRACTION, 6},
	{"AM", FIELD_MERIDIEM, 2}, {"PM", FIELD_MERIDIEM, 2},
	{"A.M.", FIELD_MERIDIEM, 4}, {"P.M.", FIELD_MERIDIEM, 4},
	{"OF", FIELD_OFFSET, 2}, {"TZH", FIELD_OFFSET_HOURS, 2}, {"TZM", FIELD_OFFSET_MINUTES, 2},
	{"TZ", FIELD_ZONE}, {"FX", FIELD_NOTHING},
	{NULL}
};

static const char *const month_names[] = {
	"JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE",
	"JULY", "AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"
};
static const char *const roman_months[] = {
	"I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"
};
static const char *const day_names[] = {
	"MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY"
};

/* clang-format on */

typedef enum Casing
{
	SMALL_LETTERS,
	CAPITALIZED,
	CAPITALS
} Casing;

typedef struct Step
{
	Field field;
	int width;
	Casing casing;
	bool is_padded;
	bool is_ordinal;
	Casing ordinal_casing;
	uint8_t literal;
} Step;

typedef struct Format
{
	char text[LONGEST_FORMAT + 1];
	size_t length;
	bool is_supported;
	bool shows_time;
	bool shows_zone;
	int nsteps;
	Step steps[LONGEST_FORMAT];
} Format;

/* A timestamp, taken apart. */
typedef struct Moment
{
	int32_t day;
	Civil civil;
	int64_t time;
	int64_t offset; /* of the zone */
	const char *zone;
} Moment;

ALWAYS_INLINE char
letter_in_casing(const char *word, int place, Casing casing)
{
	bool is_small = casing == SMALL_LETTERS || (casing == CAPITALIZED && place > 0);

	return (char) (word[place] | (is_small && word[place] >= 'A' ? 0x20 : 0));
}

/* Steps over a word if the format has it next. */
static bool
take_in_casing(const char **next, const char *word, Casing casing)
{
	int place = 0;

	for (; word[place]; place++)
		if ((*next)[place] != letter_in_casing(word, place, casing))
			return false;
	*next += place;
	return true;
}

static bool
take(const char **next, const char *word, Casing *casing)
{
	return take_in_casing(next, word, *casing = CAPITALS) ||
	       take_in_casing(next, word, *casing = SMALL_LETTERS);
}

/* Reads a pattern and its suffix. */
static bool
take_pattern(const char **next, Step *step)
{
	for (const Pattern *pattern = patterns; pattern->text; pattern++)
	{
		bool is_name = pattern->field == FIELD_MONTH_NAME || pattern->field == FIELD_DAY_NAME;

		if (!take(next, pattern->text, &step->casing) &&
		    !(is_name && take_in_casing(next, pattern->text, step->casing = CAPITALIZED)))
			continue;
		step->field = pattern->field;
		step->width = pattern->width;
		step->is_ordinal = take(next, "TH", &step->ordinal_casing);
		if (!step->is_ordinal)
			take_in_casing(next, "SP", CAPITALS);
		return true;
	}
	return false;
}

static void
add_literal(Format *format, char byte)
{
	format->steps[format->nsteps++] = (Step){FIELD_LITERAL, .literal = (uint8_t) byte};
}

/* Reads one byte, or all that is between double quotes. */
static const char *
take_literals(Format *format, const char *next)
{
	if (*next != '"')
	{
		next += next[0] == '\\' && next[1] == '"';
		add_literal(format, *next);
		return next + 1;
	}
	for (next++; *next && *next != '"'; next++)
	{
		next += next[0] == '\\' && next[1];
		add_literal(format, *next);
	}
	return *next ? next + 1 : next;
}

/* Parses the text of a format, and tells whether the engines can follow it. */
static bool
parse_steps(Format *format)
{
	format->nsteps = 0;
	format->shows_time = format->shows_zone = false;
	for (const char *next = format->text; *next;)
	{
		Step step = {0};

		if (take(&next, "TM", &step.casing))
			return false;
		step.is_padded = !take(&next, "FM", &step.casing);
		if (take_pattern(&next, &step))
			format->steps[format->nsteps++] = step;
		else if (*next)
			next = take_literals(format, next);
		format->shows_zone |= step.field == FIELD_ZONE;
		format->shows_time |= step.field >= FIELD_HOUR;
	}
	return true;
}

/* Makes this the format of the given text, unless it is already. */
static bool
load_format(Format *format, Bytes text)
{
	if (text.length > LONGEST_FORMAT)
		return false;
	if (text.length != format->length || memcmp(text.data, format->text, text.length) != 0)
	{
		memcpy(format->text, text.data, text.length);
		format->text[format->length = text.length] = '\0';
		format->is_supported = text.length && parse_steps(format);
	}
	return format->is_supported;
}

bool
timestamp_format_is_supported(Bytes text)
{
	Format format = {0};

	return load_format(&format, text);
}

static int64_t
number_of(const Step *step, const Moment *moment)
{
	int32_t day = moment->day, year = moment->civil.year;

	switch (step->field)
	{
		case FIELD_YEAR:
			return year;
		case FIELD_YEAR_END:
		case FIELD_YEAR_WITH_COMMA:
			return year % powers_of_ten[step->width];
		case FIELD_ISO_YEAR:
			return civil_of(thursday_of(day)).year;
		case FIELD_ISO_YEAR_END:
			return civil_of(thursday_of(day)).year % powers_of_ten[step->width];
		case FIELD_CENTURY:
			return (year + 99) / 100;
		case FIELD_QUARTER:
			return (moment->civil.month + 2) / 3;
		case FIELD_MONTH:
			return moment->civil.month;
		case FIELD_WEEK:
			return (day_of_year(day) + 6) / 7;
		case FIELD_ISO_WEEK:
			return (day_of_year(thursday_of(day)) + 6) / 7;
		case FIELD_WEEK_OF_MONTH:
			return (moment->civil.day + 6) / 7;
		case FIELD_DAY:
			return moment->civil.day;
		case FIELD_DAY_OF_YEAR:
			return day_of_year(day);
		case FIELD_ISO_DAY_OF_YEAR:
			return (day_of_year(thursday_of(day)) - 1) / 7 * 7 + weekday_of(day) + 1;
		case FIELD_WEEKDAY:
			return weekday_of(day + 1) + 1;
		case FIELD_ISO_WEEKDAY:
			return weekday_of(day) + 1;
		case FIELD_JULIAN_DAY:
			return day + JULIAN_DAY_OF_2000;
		case FIELD_HOUR:
			return moment->time / MICROS_PER_HOUR;
		case FIELD_HOUR_OF_12:
			return (moment->time / MICROS_PER_HOUR + 11) % 12 + 1;
		case FIELD_MINUTE:
			return moment->time / MICROS_PER_MINUTE % 60;
		case FIELD_SECOND:
			return moment->time / MICROS_PER_SECOND % 60;
		case FIELD_SECOND_OF_DAY:
			return moment->time / MICROS_PER_SECOND;
		default:
			return moment->time % MICROS_PER_SECOND / powers_of_ten[6 - step->width];
	}
}

/* Writes up to "width" letters of a word, and if it is to be padded, spaces for the rest. */
static uint8_t *
put_word(uint8_t *next, const char *word, int width, Casing casing, bool is_padded)
{
	int place = 0;

	for (; place < width && word[place]; place++)
		*next++ = (uint8_t) letter_in_casing(word, place, casing);
	for (; place < width && is_padded; place++)
		*next++ = ' ';
	return next;
}

static uint8_t *
put_number(uint8_t *next, const Step *step, const Moment *moment)
{
	static const char *const endings[] = {"TH", "ST", "ND", "RD"};
	uint64_t number = (uint64_t) number_of(step, moment);

	if (step->field == FIELD_YEAR_WITH_COMMA)
		next = put_field(put_digits(next, (uint64_t) moment->civil.year / 1000, 1), ',', number, 3);
	else
		next = put_digits(next, number,
		                  step->is_padded || step->field == FIELD_FRACTION ? step->width : 1);
	if (!step->is_ordinal)
		return next;
	return put_word(next, endings[number % 10 > 3 || number % 100 / 10 == 1 ? 0 : number % 10], 2,
	                step->ordinal_casing, false);
}

static uint8_t *
put_offset(uint8_t *next, const Step *step, int64_t offset)
{
	uint64_t size = (uint64_t) llabs(offset), minutes = size / MICROS_PER_MINUTE % 60;

	if (step->field == FIELD_OFFSET_MINUTES)
		return put_digits(next, minutes, 2);
	next = put_field(next, offset < 0 ? '-' : '+', size / MICROS_PER_HOUR,
	                 step->is_padded || step->field == FIELD_OFFSET_HOURS ? 2 : 1);
	return step->field == FIELD_OFFSET && size % MICROS_PER_HOUR ? put_field(next, ':', minutes, 2)
	                                                             : next;
}

/* In capitals, an abbreviation stays as it is. */
static uint8_t *
put_zone(uint8_t *next, const char *zone, Casing casing)
{
	for (; *zone; zone++)
		*next++ =
		    (uint8_t) (*zone | (casing != CAPITALS && *zone >= 'A' && *zone <= 'Z' ? 0x20 : 0));
	return next;
}

ALWAYS_INLINE uint8_t *
put_step(uint8_t *next, const Step *step, const Moment *moment)
{
	static const char *const meridiems[2][2] = {{"AM", "PM"}, {"A.M.", "P.M."}};
	const char *word;

	switch (step->field)
	{
		case FIELD_LITERAL:
			*next = step->literal;
			return next + 1;
		case FIELD_NOTHING:
			return next;
		case FIELD_OFFSET:
		case FIELD_OFFSET_HOURS:
		case FIELD_OFFSET_MINUTES:
			return put_offset(next, step, moment->offset);
		case FIELD_ZONE:
			return put_zone(next, moment->zone, step->casing);
		case FIELD_ERA:
			word = step->width == 4 ? "A.D." : "AD";
			break;
		case FIELD_MERIDIEM:
			word = meridiems[step->width == 4][moment->time >= MICROS_PER_DAY / 2];
			break;
		case FIELD_MONTH_NAME:
			word = month_names[moment->civil.month - 1];
			break;
		case FIELD_ROMAN_MONTH:
			word = roman_months[moment->civil.month - 1];
			break;
		case FIELD_DAY_NAME:
			word = day_names[weekday_of(moment->day)];
			break;
		default:
			return put_number(next, step, moment);
	}
	return put_word(next, word, step->width, step->casing, step->is_padded);
}

/* The abbreviation at an instant that the zone's table covers, or NULL to ask the host. */
static const char *
abbreviation_of(const Zone *zone, int64_t instant)
{
	const char *text = zone ? zone->abbreviations[zone_span(zone, instant) - zone->spans] : "";

	return text && strlen(text) <= LONGEST_ABBREVIATION ? text : NULL;
}

static Word
format_moment(const Format *format, int64_t local, int64_t offset, const char *zone, Arena *arena)
{
	Moment moment = {day_of(local), civil_of(day_of(local)), time_of(local), offset, zone};
	uint8_t text[LONGEST_TEXT], *next = text;

	for (int s = 0; s < format->nsteps; s++)
		next = put_step(next, &format->steps[s], &moment);
	return string_between(text, next, arena);
}

/* Neighbouring rows are often of one day, and then share their text if it shows only the date. */
void
timestamp_format(Call *call)
{
	const Word *instants = call->args[0].values, *formats = call->args[1].values;
	bool is_supported = false;
	int32_t last_day = 0;
	Word last_text = 0;

	if (!call->state->data)
		call->state->data = arena_alloc_zero(&call->state->arena, sizeof(Format));

	Format *format = call->state->data;

	for (int i = 0; i < call->count; i++)
	{
		const char *zone = "";
		int64_t local;

		if (!i || formats[i] != formats[i - 1])
		{
			is_supported =
			    !string_is_toasted(formats[i]) && load_format(format, string_bytes(&formats[i]));
			last_text = 0;
		}
		if (!is_supported || !zone_to_local(call->context, instants[i], &local) ||
		    (format->shows_zone && !(zone = abbreviation_of(call->context, instants[i]))))
		{
			call_defer(call, i);
			continue;
		}
		if (!last_text || format->shows_time || day_of(local) != last_day)
			last_text = format_moment(format, local, local - instants[i], zone, call->arena);
		last_day = day_of(local);
		call->out[i] = last_text;
	}
}
