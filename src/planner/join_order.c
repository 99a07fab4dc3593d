/*
 * join_order.c
 *	  The order of a query level's joins in our plan.
 *
 * Stock's search makes all paths for every pair of inputs that it considers, which is why it has to
 * be limited.  We first find a tree, bushy or not, from the sizes of the join graph alone, and then
 * let stock make only the joins of that tree.  Up to EXHAUSTIVE_PARTS inputs the search is by
 * dynamic programming.  Beyond that, the pair with the least result is joined until so many are
 * left (Fegaras, "A New Heuristic for Optimizing Large Queries", 1998).
 *
 * The collapse limits cut a FROM clause into lists, which come to us one by one, the innermost
 * first.  We put each off until the last, and so search all relations together.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "optimizer/geqo.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planmain.h"
#include "port/pg_bitutils.h"

#include "planner/cost/join_graph.h"
#include "planner/cost/lookups.h"
#include "planner/join_order.h"
#include "planner/paths.h"

#define EXHAUSTIVE_PARTS 10

/* Operations of the engines for each row of a join's sides and of its result. */
#define BUILD_OPERATIONS 24
#define PROBE_OPERATIONS 4
#define RESULT_OPERATIONS 6
#define PAIR_OPERATIONS 3 /* where every pair must be tested */

/* A base relation, or the best join that has been found for a set. */
typedef struct Tree
{
	RelSet set; /* 0 while there is none */
	double rows;
	Cost cost;
	RelOptInfo *rel; /* of a leaf */
	const struct Tree *sides[2];
} Tree;

typedef struct Search
{
	PlannerInfo *root;
	JoinGraph *graph;
	bool allows_products;
} Search;

/* What reading the probe side takes, which is less if it can look the build side's keys up. */
static Cost
probe_cost(const Search *search, const Tree *probe, const Tree *build)
{
	if (!probe->rel || build->rows > probe->rel->pages)
		return probe->cost;
	return probe->cost *
	       share_with_lookups(search->root, probe->rel,
	                          graph_equated_columns(search->graph, probe->set, build->set),
	                          build->rows);
}

/* Makes "best" the join of two trees if that is possible and cheaper. */
static void
consider_join(const Search *search, const Tree *a, const Tree *b, Tree *best)
{
	Link link = graph_link(search->graph, a->set, b->set);
	const Tree *build = a->rows <= b->rows ? a : b, *probe = build == a ? b : a;
	JoinType type;

	if (!graph_allows(search->graph, a->set, b->set, &type) ||
	    (link == LINK_NONE && type == JOIN_INNER && !search->allows_products))
		return;

	double rows = graph_rows(search->graph, a->set | b->set);
	double operations =
	    build->rows * BUILD_OPERATIONS + probe->rows * PROBE_OPERATIONS + rows * RESULT_OPERATIONS +
	    (link == LINK_EQUALITY ? 0 : Max(build->rows, 10) * probe->rows * PAIR_OPERATIONS);
	Cost cost = cost_of_operations(operations) + build->cost +
	            (link == LINK_EQUALITY ? probe_cost(search, probe, build) : probe->cost);

	if (!best->set || cost < best->cost)
		*best = (Tree){a->set | b->set, rows, cost, NULL, {a, b}};
}

/* The best tree over a few parts, or NULL. */
static const Tree *
search_exhaustively(const Search *search, List *parts)
{
	uint32 all = (UINT32_C(1) << list_length(parts)) - 1;
	Tree *best = palloc0(sizeof(Tree) * (all + 1));

	for (uint32 set = 1; set <= all; set++)
	{
		uint32 first = set & -set, rest = set & ~first;

		CHECK_FOR_INTERRUPTS();
		if (!rest)
			best[set] = *(Tree *) list_nth(parts, pg_rightmost_one_pos32(set));
		for (uint32 other = rest; other; other = (other - 1) & rest)
			if (best[other].set && best[set & ~other].set)
				consider_join(search, &best[set & ~other], &best[other], &best[set]);
	}
	return best[all].set ? &best[all] : NULL;
}

/* Joins the two parts that shrink most, or returns NIL if no two can be joined. */
static List *
join_best_pair(const Search *search, List *parts)
{
	Tree *best = palloc0(sizeof(Tree));
	double least = INFINITY;
	ListCell *a, *b;

	foreach(a, parts)
		for_each_from(b, parts, foreach_current_index(a) + 1)
		{
			Tree join = {0};

			consider_join(search, lfirst(a), lfirst(b), &join);

			double growth =
			    join.set ? join.rows / Max(join.sides[0]->rows, join.sides[1]->rows) : 0;

			if (join.set && (!best->set || growth < least))
			{
				*best = join;
				least = growth;
			}
		}
	if (!best->set)
		return NIL;
	parts = list_delete_ptr(list_copy(parts), (void *) best->sides[0]);
	return lappend(list_delete_ptr(parts, (void *) best->sides[1]), best);
}

/* Products are a last resort: first all that conditions connect is joined. */
static const Tree *
find_tree(Search *search, List *parts)
{
	while (list_length(parts) > EXHAUSTIVE_PARTS)
	{
		List *fewer = join_best_pair(search, parts);

		if (!fewer && search->allows_products)
			return NULL;
		search->allows_products = !fewer;
		parts = fewer ? fewer : parts;
	}
	search->allows_products = false;

	const Tree *tree = search_exhaustively(search, parts);

	search->allows_products = true;
	return tree ? tree : search_exhaustively(search, parts);
}

/* Has stock make a tree's joins, or returns NULL if it refuses one. */
static RelOptInfo *
make_joins(PlannerInfo *root, const Tree *tree, bool is_top)
{
	if (tree->rel)
		return tree->rel;

	RelOptInfo *a = make_joins(root, tree->sides[0], false);
	RelOptInfo *b = a ? make_joins(root, tree->sides[1], false) : NULL;
	RelOptInfo *rel = b ? make_join_rel(root, a, b) : NULL;

	if (!rel || !rel->pathlist || !cheapest_path(rel))
		return NULL;
	generate_partitionwise_join_paths(root, rel);
	if (!is_top)
		generate_useful_gather_paths(root, rel, false);
	set_cheapest(rel);
	return rel;
}

RelOptInfo *
search_joins_as_stock(PlannerInfo *root, int count, List *inputs)
{
	root->initial_rels = inputs;
	return enable_geqo && count >= geqo_threshold ? geqo(root, count, inputs)
	                                              : standard_join_search(root, count, inputs);
}

/* A list that has been put off is a relation without paths, whose private field has the list. */
static bool
is_put_off(const RelOptInfo *rel)
{
	return rel->reloptkind == RELOPT_JOINREL && !rel->pathlist;
}

static List *
leaves_of(const Search *search, List *inputs)
{
	List *leaves = NIL;
	ListCell *cell;

	foreach(cell, inputs)
	{
		RelOptInfo *rel = lfirst(cell);

		if (is_put_off(rel))
		{
			leaves = list_concat(leaves, leaves_of(search, rel->fdw_private));
			continue;
		}

		Tree *leaf = palloc(sizeof(Tree));
		RelSet set = graph_set(search->graph, rel->relids);
		PricedInput input = best_join_input(search->root, rel);

		*leaf =
		    (Tree){set, graph_rows(search->graph, set), input.path ? input.price.total : 0, rel};
		leaves = lappend(leaves, leaf);
	}
	return leaves;
}

/* Lets stock search the lists as they came. */
static RelOptInfo *
leave_to_stock(PlannerInfo *root, List *inputs)
{
	ListCell *cell;

	foreach(cell, inputs)
		if (is_put_off(lfirst(cell)))
			lfirst(cell) = leave_to_stock(root, ((RelOptInfo *) lfirst(cell))->fdw_private);
	return search_joins_as_stock(root, list_length(inputs), inputs);
}

static bool
has_lateral_references(const PlannerInfo *root)
{
	for (int r = -1; (r = bms_next_member(root->all_baserels, r)) >= 0;)
		if (root->simple_rel_array[r]->lateral_relids)
			return true;
	return false;
}

RelOptInfo *
search_joins(PlannerInfo *root, int count, List *inputs)
{
	Search search = {root, join_graph(root)};
	Relids relids = NULL;
	ListCell *cell;

	/* A collapse limit of 1 is how a query asks for its own order. */
	if (!search.graph || has_lateral_references(root) || join_collapse_limit == 1 ||
	    from_collapse_limit == 1)
		return search_joins_as_stock(root, count, inputs);
	foreach(cell, inputs)
		relids = bms_add_members(relids, ((RelOptInfo *) lfirst(cell))->relids);
	if (!bms_is_subset(root->all_baserels, relids))
	{
		RelOptInfo *list = makeNode(RelOptInfo);

		list->reloptkind = RELOPT_JOINREL;
		list->relids = relids;
		list->fdw_private = inputs;
		return list;
	}

	int joins = list_length(root->join_rel_list);
	const Tree *tree = find_tree(&search, leaves_of(&search, inputs));
	RelOptInfo *rel = tree ? make_joins(root, tree, true) : NULL;

	if (rel)
		return rel;
	root->join_rel_list = list_truncate(root->join_rel_list, joins);
	root->join_rel_hash = NULL;
	return leave_to_stock(root, inputs);
}
