/*
 * test_jsonb.c
 *	  The reader of jsonb on random documents, whole and damaged, in buffers of their exact size.
 */
#include <stdlib.h>

#include "engine/types/jsonb_reader.h"
#include "mock_host.h"
#include "unit.h"

#define ROOM 65536

typedef struct Sample
{
	uint8_t stored[ROOM];
	uint32_t size;
	char text[ROOM];
	size_t length;
} Sample;

static void
store(Sample *sample, const void *bytes, size_t size)
{
	memcpy(sample->stored + sample->size, bytes, size);
	sample->size += (uint32_t) size;
}

static void
say(Sample *sample, const char *text)
{
	sample->length = (size_t) (stpcpy(sample->text + sample->length, text) - sample->text);
}

static void
pad(Sample *sample)
{
	store(sample, "\0\0\0", -sample->size % 4);
}

static JsonKind add_value(Sample *sample, int depth);

/* Keys are single characters in rising order. */
static void
add_container(Sample *sample, int depth)
{
	bool is_object = random_below(2);
	uint32_t count = (uint32_t) random_below(depth == 1 ? 40 : 4), children = count << is_object;
	uint8_t *header = sample->stored + sample->size;
	uint32_t start = sample->size += 4 + 4 * children;

	store_u32(header, count | (is_object ? 0x20000000 : 0x40000000));
	say(sample, is_object ? "{" : "[");
	for (uint32_t c = 0; c < children; c++)
	{
		uint32_t before = sample->size, kind = JSON_STRING, place = c % count;

		if (is_object && c < count)
			store(sample, &(char){(char) ('0' + place)}, 1);
		else
		{
			say(sample, place ? ", " : "");
			say(sample, is_object ? (char[]){'"', (char) ('0' + place), '"', ':', ' ', 0} : "");
			kind = add_value(sample, depth - 1);
		}
		store_u32(header + 4 + 4 * c, kind << 28 | (c % 32 ? sample->size - before
		                                                   : 0x80000000 | (sample->size - start)));
	}
	say(sample, is_object ? "}" : "]");
}

static JsonKind
add_value(Sample *sample, int depth)
{
	static const char *const texts[] = {"\"a\\n\"", "-12.50", "false", "true", "null"};
	static const uint16_t number[] = {10 << 2, 0, 0xA100, 12, 5000};
	JsonKind kind = depth > 0 && random_below(2) ? JSON_ARRAY : (JsonKind) random_below(JSON_ARRAY);

	if (kind == JSON_NUMBER || kind == JSON_ARRAY)
		pad(sample);
	if (kind == JSON_ARRAY)
		add_container(sample, depth);
	else
		say(sample, texts[kind]);
	if (kind == JSON_STRING)
		store(sample, "a\n", 2);
	if (kind == JSON_NUMBER)
		store(sample, number, sizeof(number));
	return kind;
}

static const Sample *
random_sample(void)
{
	static Sample sample;

	sample.size = sample.length = 0;
	add_container(&sample, 1 + (int) random_below(3));
	return &sample;
}

static int
trials(void)
{
	return getenv("TRIALS") ? atoi(getenv("TRIALS")) : 10000;
}

/* A prepared pattern, if the part makes one, agrees with the general search. */
static void
check_pattern(Json whole, Json part)
{
	JsonPattern pattern;
	bool contained;

	if (json_pattern_prepare(&pattern, part) && json_contains(whole, part, &contained))
		CHECK_EQUAL(json_pattern_matches(&pattern, whole), contained);
}

static void
read_whole(Command *command, void *arg)
{
	static uint8_t text[ROOM];

	for (int trial = 0; trial < trials() / 10; trial++)
	{
		const Sample *sample = random_sample();
		Json root = json_root((Bytes){sample->stored, sample->size});
		bool contained;

		CHECK_EQUAL(json_print(root, text, sizeof(text)), sample->length);
		CHECK(!memcmp(text, sample->text, sample->length));
		CHECK(json_contains(root, root, &contained) && contained);
		check_pattern(root, root);
		check_pattern(root, json_field(root, (Bytes){(const uint8_t *) "1", 1}));
		for (uint8_t key = '0'; root.kind == JSON_OBJECT && key < '0' + 41; key++)
			CHECK_EQUAL(json_has_string(root, (Bytes){&key, 1}), key < '0' + json_count(root));
	}
}

TEST(whole_documents_print_and_contain_themselves)
{
	CHECK(mock_run(1, read_whole, NULL));
}

static void
check_inside(Json part, Bytes document)
{
	CHECK(part.kind == JSON_ABSENT || (part.data >= document.data &&
	                                   part.data + part.length <= document.data + document.length));
}

static void
read_damaged(Command *command, void *arg)
{
	for (int trial = 0; trial < trials(); trial++)
	{
		const Sample *sample = random_sample();
		size_t size = random_below(4) ? sample->size : 1 + random_below(sample->size);
		uint8_t *stored = memcpy(malloc(size), sample->stored, size), *key = malloc(size),
		        text[100];
		uint32_t *queue = malloc(size);
		JsonPattern pattern;
		bool contained;

		for (uint64_t blows = random_below(6); blows > 0; blows--)
			stored[random_below(size)] ^= random_below(2) ? 1 << random_below(8) : random_u64();

		Bytes document = {stored, size}, name = {(const uint8_t *) "2", 1};
		JsonKey prepared = json_key(name);
		Json root = json_root(document), whole = json_root((Bytes){sample->stored, sample->size});

		check_inside(root, document);
		check_inside(json_field(root, name), document);
		check_inside(json_find(root, &prepared), document);
		check_inside(json_element(root, (int64_t) random_below(80) - 40), document);
		json_has_string(root, name);
		json_contains(root, whole, &contained);
		json_contains(whole, root, &contained);
		if (json_pattern_prepare(&pattern, whole))
			json_pattern_matches(&pattern, root);
		json_small_integer(json_element(root, 0), &(uint32_t){0});
		json_print(root, text, sizeof(text));
		CHECK(json_write_key(document, key, queue) <= size);
		free(stored);
		free(key);
		free(queue);
	}
}

TEST(damaged_documents_are_read_within_their_bounds)
{
	CHECK(mock_run(1, read_damaged, NULL));
}
