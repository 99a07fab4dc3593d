/*
 * marks.c
 *	  Comparing each row of a tape with the one before, and counting the differences.
 */
#include "engine/window/marks.h"

#include "engine/rows/keys.h"

#define LINE_ROWS (64 * LINE_WORDS)

/* Marks that would take more than this share of the budget go to disk. */
#define MARKS_SHARE 32

typedef struct Marking
{
	MarkKeys keys;
	TapeReader *const *readers;
	const Marks *coarser;
	Marks *marks;
} Marking;

ALWAYS_INLINE void
set_mark(uint64_t *bits, int64_t position)
{
	bits[(uint64_t) position % SEGMENT_ROWS >> 6] |= UINT64_C(1) << (position & 63);
}

static void
load_segment(const Marks *marks, size_t number, MarkSegment *segment)
{
	if (marks->segments)
		*segment = marks->segments[number];
	else
		spill_read_bytes(marks->tape->file, marks->offset + sizeof(MarkSegment) * number, segment,
		                 sizeof(MarkSegment));
}

/* Marks the changes of a key among some rows of a page, given the row before them. */
static void
mark_changes(uint64_t *bits, const RowColumn *key, const uint8_t *previous, const uint8_t *row,
             int width, int64_t position, int64_t end)
{
	bool by_word = key->type.form == FORM_WORD, last_is_null = row_is_null(previous, key);
	Word last = row_value(previous, key);

	for (; position < end; position++, row += width)
	{
		bool is_null = row_is_null(row, key);
		Word value = row_value(row, key);

		if (is_null != last_is_null ||
		    (value != last && (by_word || !key_equals(key->type, last, value))))
			set_mark(bits, position);
		last_is_null = is_null;
		last = value;
	}
}

/* Marks the changes of all keys among some rows of one segment, which are not the tape's first. */
static void
mark_rows(uint64_t *bits, MarkKeys keys, TapeReader *reader, int64_t position, int64_t end)
{
	const Tape *tape = reader->tape;
	size_t page = 0;

	/* The page of the row before is pinned, so that reading the next one leaves it alone. */
	for (size_t left = tape->npages; left > 1; left -= left / 2)
		page += tape->pages[page + left / 2].start < position ? left / 2 : 0;
	for (; position < end; page++)
	{
		const TapePage *pinned = &tape->pages[page];
		const uint8_t *previous =
		    page_row(tape_pin(reader, page), tape->layout, (size_t) (position - 1 - pinned->start));
		int64_t page_end = pinned->start + pinned->count, stop = LESSER(page_end, end);
		int width = tape->layout->width;

		for (int k = 0; k < keys.count; k++)
		{
			const RowColumn *key = &tape->layout->columns[keys.columns[k]];

			mark_changes(bits, key, previous, previous + width, width, position, stop);
			if (page_end < end)
				mark_changes(bits, key, previous + (page_end - position) * width,
				             tape_row(reader, page_end), width, page_end, page_end + 1);
		}
		position = page_end + 1;
		engine_poll();
	}
}

static void
mark_segment(void *arg, int number, int lane)
{
	const Marking *marking = arg;
	Marks *marks = marking->marks;
	int64_t first = (int64_t) number * SEGMENT_ROWS, rows = marks->tape->count, count = 0;
	MarkSegment segment = {0};

	if (marking->coarser)
		load_segment(marking->coarser, (size_t) number, &segment);
	if (!first)
		set_mark(segment.bits, 0);
	if (rows < first + SEGMENT_ROWS)
		set_mark(segment.bits, rows);
	if (marking->keys.count)
		mark_rows(segment.bits, marking->keys, marking->readers[lane], GREATER(first, 1),
		          LESSER(first + SEGMENT_ROWS, rows));
	for (int line = 0; line < SEGMENT_LINES; line++)
	{
		segment.before[line] = (uint16_t) count;
		for (int w = 0; w < LINE_WORDS; w++)
			count += __builtin_popcountll(segment.bits[line * LINE_WORDS + w]);
	}
	marks->before[number] = count; /* until all are counted */
	if (marks->segments)
		marks->segments[number] = segment;
	else
		spill_write_bytes(marks->tape->file, marks->offset + sizeof(segment) * (size_t) number,
		                  &segment, sizeof(segment));
}

Marks
marks_create(MarkKeys keys, const Marks *coarser, TapeReader *const *readers, Command *command)
{
	const Tape *tape = readers[0]->tape;
	const Workspace *workspace = tape->workspace;
	size_t count = (size_t) tape->count / SEGMENT_ROWS + 1, bytes = sizeof(MarkSegment) * count;
	Marks marks = {tape, count, memory_alloc(workspace->data, sizeof(int64_t) * count)};

	if (count <= SEGMENT_COPIES ||
	    bytes <= workspace->budget * (size_t) command->lanes / MARKS_SHARE)
		marks.segments = memory_alloc(workspace->data, bytes);
	else
		marks.offset = spill_reserve(tape->file, bytes);
	command_for_each(command, "window marks", (int) count, mark_segment,
	                 &(Marking){keys, readers, coarser, &marks});
	for (size_t s = 0; s < count; s++)
	{
		int64_t own = marks.before[s];

		marks.before[s] = marks.total;
		marks.total += own;
	}
	return marks;
}

const MarkSegment *
marks_read(Marks *marks, size_t segment)
{
	size_t place = segment % SEGMENT_COPIES;

	if (!marks->copies)
		marks->copies =
		    memory_alloc(marks->tape->workspace->data, sizeof(MarkSegment) * SEGMENT_COPIES);
	if (marks->copied[place] != segment + 1)
		load_segment(marks, segment, &marks->copies[place]);
	marks->copied[place] = segment + 1;
	return &marks->copies[place];
}

int64_t
marks_number(Marks *marks, int64_t position)
{
	const MarkSegment *segment = marks_segment(marks, (size_t) position / SEGMENT_ROWS);
	int64_t place = position % SEGMENT_ROWS, line = place / LINE_ROWS;
	int64_t number = marks->before[position / SEGMENT_ROWS] + segment->before[line];

	for (int64_t w = line * LINE_WORDS; w < place >> 6; w++)
		number += __builtin_popcountll(segment->bits[w]);
	return number + __builtin_popcountll(segment->bits[place >> 6] << (63 - (place & 63)));
}

int64_t
marks_position(Marks *marks, int64_t number)
{
	size_t found = 0, line = 0;

	number = CLAMP(number, 1, marks->total);
	for (size_t left = marks->nsegments; left > 1; left -= left / 2)
		found += marks->before[found + left / 2] < number ? left / 2 : 0;
	number -= marks->before[found];

	const MarkSegment *segment = marks_segment(marks, found);

	for (size_t step = SEGMENT_LINES / 2; step; step /= 2)
		line += segment->before[line + step] < number ? step : 0;
	number -= segment->before[line];

	const uint64_t *word = segment->bits + line * LINE_WORDS;

	for (; __builtin_popcountll(*word) < number; word++)
		number -= __builtin_popcountll(*word);

	uint64_t rest = *word;

	while (--number)
		rest &= rest - 1;
	return (int64_t) found * SEGMENT_ROWS + (word - segment->bits) * 64 + __builtin_ctzll(rest);
}

void
marks_around(Marks *marks, int64_t first, int count, int64_t *starts, int64_t *ends)
{
	int64_t start = marks_position(marks, marks_number(marks, first));
	int64_t end = marks_position(marks, marks_number(marks, first + count - 1) + 1);

	for (int i = 0; i < count; i++)
		starts[i] = start = marks_has(marks, first + i) ? first + i : start;
	for (int i = count; i-- > 0;)
	{
		ends[i] = end;
		end = starts[i] == first + i ? first + i : end;
	}
}
