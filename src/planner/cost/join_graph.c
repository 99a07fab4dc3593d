/*
 * join_graph.c
 *	  The relations of a query level, the conditions between them, and the sizes of their joins.
 *
 * Stock's estimates of joins err mostly on the low side, often a thousandfold, and a plan for too
 * few rows is the dangerous kind.  Ours differ in two assumptions.  The keys that a filtered table
 * keeps are taken to be among those that the other side has, as the days of one year are among a
 * fact table's though its calendar spans centuries.  And several equalities between two relations
 * are taken for one composite key, and not for independent conditions.
 */
#include "postgres.h"

#include <math.h>

#include "common/hashfn.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "port/pg_bitutils.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "planner/cost/estimates.h"
#include "planner/cost/join_graph.h"
#include "planner/hooks.h"

#define LEAST_UNMATCHED 0.1 /* share of its outer rows that an anti join is expected to keep */

/* One side of an equality, over one relation. */
typedef struct Term
{
	int relation;
	AttrNumber column; /* 0 for an expression */
	double distinct;   /* 0 if unknown */
} Term;

/* Terms that are all equal. */
typedef struct Equality
{
	RelSet relations;
	List *terms;
} Equality;

typedef struct Condition
{
	RelSet relations;
	Selectivity selectivity;
	bool hashes;
} Condition;

typedef struct SpecialJoin
{
	JoinType type;
	RelSet left; /* the least that each side must have */
	RelSet right;
	RelSet whole_right;
} SpecialJoin;

typedef struct KnownSize
{
	RelSet set;
	double rows;
	char status;
} KnownSize;

#define SH_PREFIX sizes
#define SH_ELEMENT_TYPE KnownSize
#define SH_KEY_TYPE RelSet
#define SH_KEY set
#define SH_HASH_KEY(table, key) murmurhash32((uint32) (key) ^ (uint32) ((key) >> 32))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

struct JoinGraph
{
	PlannerInfo *root;
	int count;
	RelOptInfo *relations[MAX_GRAPH_RELATIONS];
	double rows[MAX_GRAPH_RELATIONS];
	double unfiltered[MAX_GRAPH_RELATIONS];
	RelSet neighbours[MAX_GRAPH_RELATIONS]; /* those that share an equality with each */
	List *equalities;
	List *conditions;
	List *special_joins; /* the innermost first */
	sizes_hash *sizes;
	bool filters_spread; /* are the keys that a filter keeps spread evenly, as stock assumes? */
	double fewest_rows;  /* of the whole join, on that assumption; 0 until it is known */
};

static inline RelSet
only(int relation)
{
	return UINT64_C(1) << relation;
}

static inline bool
is_subset(RelSet part, RelSet whole)
{
	return !(part & ~whole);
}

RelSet
graph_set(const JoinGraph *graph, Relids relids)
{
	RelSet set = 0;

	for (int r = 0; r < graph->count; r++)
		if (bms_is_member((int) graph->relations[r]->relid, relids))
			set |= only(r);
	return set;
}

/* Adds a term, or returns false if the expression is not over exactly one relation. */
static bool
add_term(JoinGraph *graph, Equality *equality, Node *expression, Relids relids)
{
	RelSet set = graph_set(graph, relids);

	if (pg_popcount64(set) != 1)
		return false;

	Term *term = palloc(sizeof(Term));
	Node *bare =
	    IsA(expression, RelabelType) ? (Node *) ((RelabelType *) expression)->arg : expression;

	*term =
	    (Term){pg_rightmost_one_pos64(set), IsA(bare, Var) ? Max(((Var *) bare)->varattno, 0) : 0,
	           distinct_values(graph->root, expression)};
	equality->relations |= set;
	equality->terms = lappend(equality->terms, term);
	return true;
}

static void
add_condition(JoinGraph *graph, RelSet relations, Selectivity selectivity, bool hashes)
{
	Condition *condition = palloc(sizeof(Condition));

	*condition = (Condition){relations, selectivity, hashes};
	graph->conditions = lappend(graph->conditions, condition);
}

static void
add_class(JoinGraph *graph, const EquivalenceClass *class)
{
	Equality *equality = palloc0(sizeof(Equality));
	bool is_simple = true;
	ListCell *cell;

	if (bms_membership(class->ec_relids) != BMS_MULTIPLE || list_length(class->ec_members) < 2)
		return;

	/* Each side has been filtered by the constant, and then all of their rows match. */
	if (class->ec_has_const)
	{
		foreach(cell, class->ec_sources)
			add_condition(graph, graph_set(graph, lfirst_node(RestrictInfo, cell)->clause_relids),
			              1, false);
		return;
	}
	foreach(cell, class->ec_members)
	{
		const EquivalenceMember *member = lfirst(cell);

		if (!member->em_is_child)
			is_simple &= add_term(graph, equality, (Node *) member->em_expr, member->em_relids);
	}
	if (pg_popcount64(equality->relations) > 1)
		graph->equalities = lappend(graph->equalities, equality);
	if (!is_simple)
		add_condition(graph, graph_set(graph, class->ec_relids), DEFAULT_EQ_SEL, true);
}

static void
add_clause(JoinGraph *graph, RestrictInfo *clause)
{
	Equality *equality = palloc0(sizeof(Equality));
	bool hashes = clause->can_join && OidIsValid(clause->hashjoinoperator);
	SpecialJoinInfo inner = {.type = T_SpecialJoinInfo,
	                         .jointype = JOIN_INNER,
	                         .min_lefthand = clause->left_relids,
	                         .syn_lefthand = clause->left_relids,
	                         .min_righthand = clause->right_relids,
	                         .syn_righthand = clause->right_relids};

	if (hashes && add_term(graph, equality, get_leftop(clause->clause), clause->left_relids) &&
	    add_term(graph, equality, get_rightop(clause->clause), clause->right_relids))
		graph->equalities = lappend(graph->equalities, equality);
	else
		add_condition(graph, graph_set(graph, clause->required_relids),
		              clause_selectivity(graph->root, (Node *) clause, 0, JOIN_INNER, &inner),
		              hashes);
}

static void
add_clauses(JoinGraph *graph)
{
	List *clauses = NIL;
	ListCell *cell;

	for (int r = 0; r < graph->count; r++)
		foreach(cell, graph->relations[r]->joininfo)
			if (!compat_is_clone(lfirst_node(RestrictInfo, cell)))
				clauses = list_append_unique_ptr(clauses, lfirst(cell));
	foreach(cell, clauses)
		add_clause(graph, lfirst(cell));
}

static JoinGraph *
graph_create(PlannerInfo *root)
{
	JoinGraph *graph = palloc0(sizeof(JoinGraph));
	ListCell *cell;

	graph->root = root;
	graph->sizes = sizes_create(CurrentMemoryContext, 64, NULL);
	for (int r = -1; (r = bms_next_member(root->all_baserels, r)) >= 0; graph->count++)
	{
		graph->relations[graph->count] = root->simple_rel_array[r];
		graph->rows[graph->count] = Max(base_rows(root, root->simple_rel_array[r]), 1);
		graph->unfiltered[graph->count] = Max(unfiltered_rows(root, root->simple_rel_array[r]), 1);
	}
	foreach(cell, root->eq_classes)
		add_class(graph, lfirst(cell));
	add_clauses(graph);
	foreach(cell, graph->equalities)
		for (int r = 0; r < graph->count; r++)
			if (((Equality *) lfirst(cell))->relations & only(r))
				graph->neighbours[r] |= ((Equality *) lfirst(cell))->relations & ~only(r);
	foreach(cell, root->join_info_list)
	{
		const SpecialJoinInfo *info = lfirst(cell);
		SpecialJoin *join = palloc(sizeof(SpecialJoin));

		*join = (SpecialJoin){info->jointype, graph_set(graph, info->min_lefthand),
		                      graph_set(graph, info->min_righthand),
		                      graph_set(graph, info->syn_righthand)};
		graph->special_joins = lappend(graph->special_joins, join);
	}
	return graph;
}

JoinGraph *
join_graph(PlannerInfo *root)
{
	ListCell *cell;

	foreach(cell, planning->graphs)
		if (((JoinGraph *) lfirst(cell))->root == root)
			return lfirst(cell);
	if (bms_num_members(root->all_baserels) > MAX_GRAPH_RELATIONS)
		return NULL;

	MemoryContext caller = MemoryContextSwitchTo(planning->context);
	JoinGraph *graph = graph_create(root);

	planning->graphs = lappend(planning->graphs, graph);
	MemoryContextSwitchTo(caller);
	return graph;
}

static const Term *
term_of(const Equality *equality, int relation)
{
	ListCell *cell;

	foreach(cell, equality->terms)
		if (((Term *) lfirst(cell))->relation == relation)
			return lfirst(cell);
	return NULL;
}

/* The rows of a relation that pass its conditions, and its joins with each other one of a set. */
static double
kept_rows(JoinGraph *graph, int relation, RelSet set)
{
	double rows = graph->rows[relation];

	for (RelSet rest = set & graph->neighbours[relation]; rest; rest &= rest - 1)
		rows = Min(rows, graph_rows(graph, only(relation) | (rest & -rest)));
	return rows;
}

/* The equalities between two relations, which make one key. */
typedef struct Key
{
	int relations[2];
	int count;
	double values; /* among which it is drawn */
	double kept;   /* the most that the second relation has of them */
} Key;

static Key
measure_key(JoinGraph *graph, List *equalities, const int *relations, const RelSet *sets)
{
	Key key = {{relations[0], relations[1]}, 0, 1};
	double combinations[2] = {1, 1}, rows[2];
	ListCell *cell;

	for (int s = 0; s < 2; s++)
		rows[s] = graph->filters_spread ? graph->unfiltered[relations[s]]
		                                : kept_rows(graph, relations[s], sets[s]);
	foreach(cell, equalities)
	{
		const Term *terms[2] = {term_of(lfirst(cell), relations[0]),
		                        term_of(lfirst(cell), relations[1])};
		double distinct[2];

		if (!terms[0] || !terms[1])
			continue;

		/* A column without statistics is taken for a key of the smaller relation. */
		double otherwise =
		    terms[0]->distinct || terms[1]->distinct
		        ? Max(terms[0]->distinct, terms[1]->distinct)
		        : Min(graph->unfiltered[relations[0]], graph->unfiltered[relations[1]]);

		for (int s = 0; s < 2; s++)
		{
			distinct[s] = Min(terms[s]->distinct ? terms[s]->distinct : otherwise,
			                  graph->unfiltered[relations[s]]);
			combinations[s] = Min(combinations[s] * distinct[s], graph->unfiltered[relations[s]]);
			key.values = Max(key.values, Min(distinct[s], rows[s]));
		}
		key.count++;
	}
	key.values = Max(key.values, Min(combinations[0], combinations[1]));
	key.kept = Min(combinations[1], rows[1]);
	return key;
}

/* The key between two sets that has most of some equalities, and of those the fewest values. */
static Key
longest_key(JoinGraph *graph, List *equalities, const RelSet *sets)
{
	RelSet involved = 0;
	Key best = {0};
	ListCell *cell;

	foreach(cell, equalities)
		involved |= ((Equality *) lfirst(cell))->relations;
	for (RelSet a = sets[0] & involved; a; a &= a - 1)
		for (RelSet b = sets[1] & involved; b; b &= b - 1)
		{
			int relations[2] = {pg_rightmost_one_pos64(a), pg_rightmost_one_pos64(b)};
			Key key = measure_key(graph, equalities, relations, sets);

			if (key.count > best.count || (key.count == best.count && key.values < best.values))
				best = key;
		}
	return best;
}

/* How two sets match. */
typedef struct Matching
{
	Selectivity pairs; /* the share of all pairs that do */
	double right_keys; /* the most distinct keys that the second set has */
} Matching;

static Matching
match_sets(JoinGraph *graph, RelSet left, RelSet right)
{
	List *equalities = NIL;
	ListCell *cell;

	foreach(cell, graph->equalities)
		if ((((Equality *) lfirst(cell))->relations & left) &&
		    (((Equality *) lfirst(cell))->relations & right))
			equalities = lappend(equalities, lfirst(cell));

	Matching matching = {1, equalities ? 1 : INFINITY};

	while (equalities)
	{
		Key key = longest_key(graph, equalities, (RelSet[]){left, right});

		matching.pairs /= key.values;
		matching.right_keys *= key.kept;
		foreach(cell, equalities)
			if (is_subset(only(key.relations[0]) | only(key.relations[1]),
			              ((Equality *) lfirst(cell))->relations))
				equalities = foreach_delete_current(equalities, cell);
	}
	foreach(cell, graph->conditions)
	{
		const Condition *condition = lfirst(cell);

		if (is_subset(condition->relations, left | right) && (condition->relations & left) &&
		    (condition->relations & right))
			matching.pairs *= condition->selectivity;
	}
	return matching;
}

static double
special_join_rows(JoinGraph *graph, JoinType type, RelSet left, RelSet right)
{
	double outer = graph_rows(graph, left), inner = graph_rows(graph, right);
	Matching matching = match_sets(graph, left, right);
	double matched = Min(Min(inner, matching.right_keys) * matching.pairs, 1);

	if (type == JOIN_SEMI)
		return outer * matched;
	if (type == JOIN_ANTI)
		return outer * Max(1 - matched, LEAST_UNMATCHED);
	return Max(outer * Max(inner * matching.pairs, 1), type == JOIN_FULL ? inner : 0);
}

/* Takes the outermost special join off a set, or else its largest relation. */
static double
compute_rows(JoinGraph *graph, RelSet set)
{
	for (int j = list_length(graph->special_joins) - 1; j >= 0; j--)
	{
		const SpecialJoin *join = list_nth(graph->special_joins, j);
		RelSet right = set & join->whole_right;

		if (is_subset(join->left | join->right, set) && right && right != set)
			return special_join_rows(graph, join->type, set & ~right, right);
	}

	int last = pg_leftmost_one_pos64(set);

	for (int r = 0; r < graph->count; r++)
		if ((set & only(r)) && graph->unfiltered[r] > graph->unfiltered[last])
			last = r;

	RelSet rest = set & ~only(last);

	return graph_rows(graph, rest) * graph->rows[last] * match_sets(graph, rest, only(last)).pairs;
}

double
graph_rows(JoinGraph *graph, RelSet set)
{
	const KnownSize *known = sizes_lookup(graph->sizes, set);
	bool found;

	if (pg_popcount64(set) == 1)
		return graph->rows[pg_rightmost_one_pos64(set)];
	if (known)
		return known->rows;

	double rows = Min(Max(compute_rows(graph, set), 1), 1e100);

	return sizes_insert(graph->sizes, set, &found)->rows = rows;
}

Link
graph_link(const JoinGraph *graph, RelSet a, RelSet b)
{
	Link link = LINK_NONE;
	ListCell *cell;

	foreach(cell, graph->equalities)
		if ((((Equality *) lfirst(cell))->relations & a) &&
		    (((Equality *) lfirst(cell))->relations & b))
			return LINK_EQUALITY;
	foreach(cell, graph->conditions)
	{
		const Condition *condition = lfirst(cell);

		if (is_subset(condition->relations, a | b) && (condition->relations & a) &&
		    (condition->relations & b))
			link = Max(link, condition->hashes ? LINK_EQUALITY : LINK_CONDITION);
	}
	return link;
}

Bitmapset *
graph_equated_columns(const JoinGraph *graph, RelSet one, RelSet others)
{
	Bitmapset *columns = NULL;
	ListCell *cell, *each;

	foreach(cell, graph->equalities)
		foreach(each, ((Equality *) lfirst(cell))->relations & others
		                  ? ((Equality *) lfirst(cell))->terms
		                  : NIL)
			if (only(((Term *) lfirst(each))->relation) == one)
				columns = bms_add_member(columns, ((Term *) lfirst(each))->column);
	return columns;
}

/* Stock allows a few more orders, such as a semi join's right side joined early and made unique. */
bool
graph_allows(const JoinGraph *graph, RelSet a, RelSet b, JoinType *type)
{
	ListCell *cell;

	*type = JOIN_INNER;
	foreach(cell, graph->special_joins)
	{
		const SpecialJoin *join = lfirst(cell);
		RelSet needed = join->left | join->right;
		RelSet closed =
		    join->type == JOIN_FULL && ((a | b) & join->left) ? join->left : join->right;

		if (!((a | b) & closed) || is_subset(a | b, closed) || is_subset(needed, a) ||
		    is_subset(needed, b))
			continue;
		if (*type != JOIN_INNER || !((is_subset(join->left, a) && is_subset(join->right, b)) ||
		                             (is_subset(join->left, b) && is_subset(join->right, a))))
			return false;
		*type = join->type;
	}
	return true;
}

/*
 * Where a LIMIT or an EXISTS stops a join, too many rows are the dangerous guess, as the first
 * would seem to come soon.  Our plan must then repay itself even if they are few.
 */
static bool
must_expect_few(const PlannerInfo *root, const RelOptInfo *rel)
{
	const Query *query = root->parse;

	return planning->offers_paths && root->tuple_fraction >= 1 && !query->hasAggs &&
	       !query->groupingSets && bms_is_subset(root->all_baserels, rel->relids);
}

static double
fewest_rows(JoinGraph *graph, RelSet all)
{
	if (graph->fewest_rows == 0)
	{
		JoinGraph spread = *graph;

		spread.filters_spread = true;
		spread.sizes = sizes_create(CurrentMemoryContext, 64, NULL);
		graph->fewest_rows = Min(graph_rows(graph, all), graph_rows(&spread, all));
	}
	return graph->fewest_rows;
}

double
estimated_rows(PlannerInfo *root, const RelOptInfo *rel)
{
	if (IS_SIMPLE_REL(rel))
		return base_rows(root, rel);

	JoinGraph *graph = rel->reloptkind == RELOPT_JOINREL && !IS_DUMMY_REL((RelOptInfo *) rel)
	                       ? join_graph(root)
	                       : NULL;

	if (!graph)
		return rel->rows;

	RelSet set = graph_set(graph, rel->relids);

	return clamp_row_est(must_expect_few(root, rel) ? fewest_rows(graph, set)
	                                                : graph_rows(graph, set));
}
