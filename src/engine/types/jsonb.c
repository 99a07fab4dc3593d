/*
 * jsonb.c
 *	  Searching, comparing and printing stored jsonb.
 */
#include "engine/types/jsonb_reader.h"

#include "engine/pool/command.h"

/* Up to this length, a loop is quicker than a call of memcmp(). */
#define SHORT_KEY 12

#define STEPS_PER_POLL 4096

/* Matching a longer one would have to look for a cancel. */
#define LONGEST_PATTERN (4 * KILOBYTE)

/* A finite numeric: the first of its digits is worth DIGIT_BASE to the power of the weight. */
typedef struct Number
{
	bool negative;
	int weight;
	int scale;
	Bytes digits;
} Number;

static Number
number_of(Json number)
{
	Bytes stored = varlena_bytes(number.data);
	int header = load_u16(stored.data);

	if ((header & STORED_SHORT) || stored.length < 4)
		return (Number){(header & STORED_SHORT_NEGATIVE) != 0,
		                (header & 0x3F) - (header & 0x40),
		                STORED_SHORT_SCALE(header),
		                {stored.data + 2, stored.length - 2}};
	return (Number){(header & STORED_LONG_NEGATIVE) != 0,
	                (int16_t) load_u16(stored.data + 2),
	                header & STORED_LONG_SCALE_MASK,
	                {stored.data + 4, stored.length - 4}};
}

ALWAYS_INLINE Bytes
bytes_of(Json value)
{
	return (Bytes){value.data, value.length};
}

ALWAYS_INLINE int
key_order(Json stored, Bytes key)
{
	if (stored.length != key.length)
		return stored.length < key.length ? -1 : 1;
	if (key.length > SHORT_KEY)
		return memcmp(stored.data, key.data, key.length);
	for (size_t i = 0; i < key.length; i++)
		if (stored.data[i] != key.data[i])
			return stored.data[i] - key.data[i];
	return 0;
}

JsonKey
json_key(Bytes text)
{
	JsonKey key = {text};

	for (size_t i = text.length - LESSER(text.length, 8); i < text.length; i++)
	{
		key.tail = key.tail >> 8 | (uint64_t) text.data[i] << 56;
		key.mask = key.mask >> 8 | UINT64_C(0xFF) << 56;
	}
	key.head = text.length > 8 ? load_u64(text.data) : 0;
	return key;
}

Json
json_field(Json object, Bytes key)
{
	if (object.kind != JSON_OBJECT)
		return JSON_NOTHING;

	uint32_t low = 0, high = json_count(object);

	while (high - low > FEW_KEYS)
	{
		uint32_t middle = (low + high) / 2;

		if (key_order(child_at(object, middle), key) > 0)
			high = middle;
		else
			low = middle;
	}
	for (Cursor keys = cursor_at(object, low); low < high; low++)
		if (key_order(cursor_next_bytes(&keys), key) == 0)
			return child_at(object, json_count(object) + low);
	return JSON_NOTHING;
}

Json
json_element(Json array, int64_t index)
{
	int64_t count = array.kind == JSON_ARRAY ? json_count(array) : 0;

	if (index < 0)
		index += count;
	return index >= 0 && index < count ? child_at(array, (uint32_t) index) : JSON_NOTHING;
}

/* Counts the work on a value, and lets a long search be cancelled. */
ALWAYS_INLINE void
step_over(Json value, size_t *steps)
{
	*steps += 1 + (json_is_container(value) ? 0 : value.length / 64);
	if (UNLIKELY(*steps >= STEPS_PER_POLL))
	{
		*steps = 0;
		engine_poll();
	}
}

/* The two are of one kind.  Stored numerics have no zero digit at either end, and one zero. */
ALWAYS_INLINE bool
scalars_are_equal(Json a, Json b)
{
	if (a.kind != JSON_NUMBER)
		return a.kind != JSON_STRING || key_order(a, bytes_of(b)) == 0;

	Number x = number_of(a), y = number_of(b);

	return x.negative == y.negative && x.weight == y.weight && !bytes_compare(x.digits, y.digits);
}

typedef struct Containment
{
	size_t steps;
	bool is_too_deep;
} Containment;

static bool value_contains(Containment *search, Json whole, Json part, int depth);

static bool
some_element_contains(Containment *search, Json array, Json part, int depth)
{
	Cursor elements = cursor_at(array, 0);

	for (uint32_t left = json_count(array); left > 0 && !search->is_too_deep; left--)
		if (value_contains(search, cursor_next(&elements), part, depth))
			return true;
	return false;
}

static bool
value_contains(Containment *search, Json whole, Json part, int depth)
{
	step_over(part, &search->steps);
	if (whole.kind != part.kind)
		return false;
	if (!json_is_container(part))
		return scalars_are_equal(whole, part);
	if (depth == JSON_MAX_DEPTH)
	{
		search->is_too_deep = true;
		return false;
	}

	uint32_t count = json_count(part);
	Cursor keys = cursor_at(part, 0), values = cursor_at(part, child_count(part) - count);

	while (count-- > 0)
	{
		Json value = cursor_next(&values);

		if (part.kind == JSON_ARRAY
		        ? !some_element_contains(search, whole, value, depth + 1)
		        : !value_contains(search, json_field(whole, bytes_of(cursor_next(&keys))), value,
		                          depth + 1))
			return false;
	}
	return true;
}

bool
json_contains(Json whole, Json part, bool *result)
{
	Containment search = {0};

	/* Only at the top does an array contain a bare scalar. */
	*result = whole.kind == JSON_ARRAY && !json_is_container(part)
	              ? some_element_contains(&search, whole, part, 0)
	              : value_contains(&search, whole, part, 0);
	return !search.is_too_deep;
}

/* Adds the pairs of an object, each followed by those of its value. */
static bool
add_demands(JsonPattern *pattern, Json object)
{
	int parent = pattern->count;

	for (uint32_t p = 0; p < json_count(object); p++)
	{
		Json value = child_at(object, json_count(object) + p);

		if (pattern->count == JSON_MOST_DEMANDS || value.kind == JSON_ARRAY)
			return false;
		pattern->demands[pattern->count++] =
		    (JsonDemand){json_key(bytes_of(child_at(object, p))), value, parent};
		if (value.kind == JSON_OBJECT && !add_demands(pattern, value))
			return false;
	}
	return true;
}

bool
json_pattern_prepare(JsonPattern *pattern, Json part)
{
	pattern->count = 0;
	return part.kind == JSON_OBJECT && part.length <= LONGEST_PATTERN && add_demands(pattern, part);
}

bool
json_pattern_matches(const JsonPattern *pattern, Json whole)
{
	Json found[1 + JSON_MOST_DEMANDS];

	found[0] = whole;
	for (int d = 0; d < pattern->count; d++)
	{
		const JsonDemand *demand = &pattern->demands[d];
		Json value = json_find(found[demand->parent], &demand->key);

		if (value.kind != demand->value.kind || !scalars_are_equal(value, demand->value))
			return false;
		found[d + 1] = value;
	}
	return whole.kind == JSON_OBJECT;
}

bool
json_has_string(Json value, Bytes string)
{
	bool found;

	if (value.kind == JSON_OBJECT)
		return json_field(value, string).kind != JSON_ABSENT;
	json_contains(value, (Json){string.data, (uint32_t) string.length, JSON_STRING}, &found);
	return found;
}

Json
json_child(Json container, uint32_t child)
{
	return child_at(container, child);
}

Word
json_to_document(Json value, Arena *arena)
{
	uint32_t header = json_is_container(value) ? 4 : 12;
	uint8_t *varlena = arena_alloc(arena, header + value.length);

	store_u32(varlena, (header + value.length) << 2);
	if (!json_is_container(value))
	{
		store_u32(varlena + 4, HEADER_ARRAY | HEADER_SCALAR | 1);
		store_u32(varlena + 8,
		          ENTRY_IS_END | (uint32_t) value.kind << ENTRY_KIND_SHIFT | value.length);
	}
	memcpy(varlena + header, value.data, value.length);
	return (Word) varlena;
}

/* Writes no more than a child and its entry take up.  A container's contents come later. */
static uint8_t *
write_child_key(Json child, uint8_t *out)
{
	Bytes contents = child.kind == JSON_STRING ? bytes_of(child) : (Bytes){out, 0};
	uint8_t *next = out + 4;

	if (child.kind == JSON_NUMBER)
	{
		Number number = number_of(child);

		contents = number.digits;
		*next = number.negative;
		store_u16(next + 1, (uint16_t) number.weight);
		next += 3;
	}
	store_u32(out, (uint32_t) child.kind << ENTRY_KIND_SHIFT | (uint32_t) contents.length);
	return (uint8_t *) memcpy(next, contents.data, contents.length) + contents.length;
}

/* Going breadth first needs no stack.  The queue has the offset and length of each container. */
size_t
json_write_key(Bytes document, uint8_t *out, uint32_t *queue)
{
	Json container = container_at(document.data, (uint32_t) document.length);
	uint8_t *next = out;
	size_t steps = 0;

	for (uint32_t *end = queue; container.kind != JSON_ABSENT; queue += 2)
	{
		Cursor children = cursor_at(container, 0);

		store_u32(next, load_u32(container.data));
		next += 4;
		for (uint32_t left = child_count(container); left > 0; left--)
		{
			Json child = cursor_next(&children);

			step_over(child, &steps);
			next = write_child_key(child, next);
			if (json_is_container(child))
			{
				*end++ = (uint32_t) (child.data - document.data);
				*end++ = child.length;
			}
		}
		if (queue == end)
			break;
		container = container_at(document.data + queue[0], queue[1]);
	}
	return (size_t) (next - out);
}

typedef struct Printer
{
	uint8_t *out;
	size_t room;
	size_t length;
} Printer;

ALWAYS_INLINE void
put(Printer *printer, int byte)
{
	if (printer->length < printer->room)
		printer->out[printer->length] = (uint8_t) byte;
	printer->length++;
}

static void
put_all(Printer *printer, const char *text)
{
	while (*text)
		put(printer, *text++);
}

static void
print_string(Printer *printer, Json string)
{
	static const char escapes[] = {['\b'] = 'b', ['\t'] = 't', ['\n'] = 'n', ['\f'] = 'f',
	                               ['\r'] = 'r', ['"'] = '"',  ['\\'] = '\\'};

	put(printer, '"');
	for (uint32_t i = 0; i < string.length && printer->length <= JSON_LONGEST_TEXT; i++)
	{
		uint8_t byte = string.data[i];

		if (byte < sizeof(escapes) && escapes[byte])
		{
			put(printer, '\\');
			put(printer, escapes[byte]);
		}
		else if (byte < ' ')
		{
			put_all(printer, byte < 16 ? "\\u000" : "\\u001");
			put(printer, "0123456789abcdef"[byte % 16]);
		}
		else
			put(printer, byte);
	}
	put(printer, '"');
}

/* The decimal figure that is worth 10 to the power of "place". */
ALWAYS_INLINE int
figure_at(const Number *number, int place)
{
	static const int units[DIGIT_WIDTH] = {1, 10, 100, 1000};
	int index = number->weight - (place >> 2);

	if (index < 0 || (size_t) index >= number->digits.length / 2)
		return 0;
	return load_u16(number->digits.data + 2 * index) / units[place & 3] % 10;
}

static void
print_number(Printer *printer, Number number)
{
	int place = GREATER(number.weight * DIGIT_WIDTH + DIGIT_WIDTH - 1, 0);

	if (number.negative)
		put(printer, '-');
	while (place > 0 && !figure_at(&number, place))
		place--;
	for (; place >= -number.scale; place--)
	{
		if (place == -1)
			put(printer, '.');
		put(printer, '0' + figure_at(&number, place));
	}
}

static void print_value(Printer *printer, Json value, int depth);

static void
print_container(Printer *printer, Json container, int depth)
{
	bool is_object = container.kind == JSON_OBJECT;
	uint32_t count = json_count(container);
	Cursor keys = cursor_at(container, 0), values = cursor_at(container, is_object ? count : 0);

	put(printer, is_object ? '{' : '[');
	for (uint32_t i = 0; i < count && printer->length <= JSON_LONGEST_TEXT; i++)
	{
		if (i > 0)
			put_all(printer, ", ");
		if (is_object)
		{
			print_string(printer, cursor_next(&keys));
			put_all(printer, ": ");
		}
		print_value(printer, cursor_next(&values), depth + 1);
	}
	put(printer, is_object ? '}' : ']');
}

static void
print_value(Printer *printer, Json value, int depth)
{
	if (value.kind == JSON_ABSENT || depth > JSON_MAX_DEPTH)
		printer->length += JSON_LONGEST_TEXT + 1;
	else if (json_is_container(value))
		print_container(printer, value, depth);
	else if (value.kind == JSON_STRING)
		print_string(printer, value);
	else if (value.kind == JSON_NUMBER)
		print_number(printer, number_of(value));
	else
		put_all(printer, value.kind == JSON_NULL   ? "null"
		                 : value.kind == JSON_TRUE ? "true"
		                                           : "false");
}

size_t
json_print(Json value, uint8_t *out, size_t room)
{
	Printer printer = {out, room, 0};

	print_value(&printer, value, 0);
	if (printer.length > STEPS_PER_POLL)
		engine_poll();
	return printer.length;
}
