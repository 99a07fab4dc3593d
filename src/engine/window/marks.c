/*
 * marks.c
 *	  Comparing each row of a tape with the one before, and counting the differences.
 */
#include "engine/window/marks.h"

#include "engine/rows/keys.h"

#define LINE_WORDS 8
#define LINE_ROWS (64 * LINE_WORDS)
#define TASK_ROWS (16 * BATCH_ROWS)

typedef struct Marking
{
	MarkKeys keys;
	TapeReader *const *readers;
	uint64_t *bits;
} Marking;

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
			bits[position >> 6] |= UINT64_C(1) << (position & 63);
		last_is_null = is_null;
		last = value;
	}
}

static void
mark_task(void *arg, int item, int lane)
{
	const Marking *marking = arg;
	TapeReader *reader = marking->readers[lane];
	const Tape *tape = reader->tape;
	int64_t position = GREATER((int64_t) item * TASK_ROWS, 1);
	int64_t end = LESSER(((int64_t) item + 1) * TASK_ROWS, tape->count);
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

		for (int k = 0; k < marking->keys.count; k++)
		{
			const RowColumn *key = &tape->layout->columns[marking->keys.columns[k]];

			mark_changes(marking->bits, key, previous, previous + width, width, position, stop);
			if (page_end < end)
				mark_changes(marking->bits, key, previous + (page_end - position) * width,
				             tape_row(reader, page_end), width, page_end, page_end + 1);
		}
		position = page_end + 1;
		engine_poll();
	}
}

Marks
marks_create(MarkKeys keys, const Marks *coarser, TapeReader *const *readers, Command *command)
{
	const Tape *tape = readers[0]->tape;
	size_t nlines = (size_t) tape->count / LINE_ROWS + 1;
	size_t bytes = sizeof(uint64_t) * LINE_WORDS * nlines;
	Marks marks = {memory_alloc_zero(tape->workspace->data, bytes),
	               memory_alloc(tape->workspace->data, sizeof(int64_t) * nlines), nlines};

	if (coarser)
		memcpy(marks.bits, coarser->bits, bytes);
	marks.bits[0] |= 1;
	marks.bits[tape->count >> 6] |= UINT64_C(1) << (tape->count & 63);
	if (keys.count)
		command_for_each(command, "window marks", (int) ((tape->count - 1) / TASK_ROWS + 1),
		                 mark_task, &(Marking){keys, readers, marks.bits});
	for (size_t line = 0; line < nlines; line++)
	{
		marks.before[line] = marks.total;
		for (int w = 0; w < LINE_WORDS; w++)
			marks.total += __builtin_popcountll(marks.bits[line * LINE_WORDS + w]);
		if (line % TASK_ROWS == TASK_ROWS - 1)
			engine_poll();
	}
	return marks;
}

int64_t
marks_number(const Marks *marks, int64_t position)
{
	int64_t line = position / LINE_ROWS, number = marks->before[line];

	for (int64_t w = line * LINE_WORDS; w < position >> 6; w++)
		number += __builtin_popcountll(marks->bits[w]);
	return number + __builtin_popcountll(marks->bits[position >> 6] << (63 - (position & 63)));
}

int64_t
marks_position(const Marks *marks, int64_t number)
{
	size_t line = 0;

	number = CLAMP(number, 1, marks->total);
	for (size_t left = marks->nlines; left > 1; left -= left / 2)
		line += marks->before[line + left / 2] < number ? left / 2 : 0;
	number -= marks->before[line];

	const uint64_t *word = marks->bits + line * LINE_WORDS;

	for (; __builtin_popcountll(*word) < number; word++)
		number -= __builtin_popcountll(*word);

	uint64_t rest = *word;

	while (--number)
		rest &= rest - 1;
	return (word - marks->bits) * 64 + __builtin_ctzll(rest);
}

void
marks_around(const Marks *marks, int64_t first, int count, int64_t *starts, int64_t *ends)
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
