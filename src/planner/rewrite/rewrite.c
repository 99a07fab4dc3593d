/*
 * rewrite.c
 *	  Applying the rewrites to each level of a statement, the innermost first.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "compat.h"
#include "planner/rewrite/rewrite.h"
#include "planner/rewrite/rules.h"

void
note_rewrite(const Level *level, const char *name, const char *refusal)
{
	RewriteNote *note = palloc(sizeof(RewriteNote));

	*note = (RewriteNote){name, refusal};
	*level->notes = lappend(*level->notes, note);
}

Level
level_within(const Level *level, Query *query)
{
	return (Level){query, lcons(level->query, list_copy(level->outer)), level->notes};
}

char *
rewrite_text(const RewriteNote *note)
{
	return note->refusal ? psprintf("%s (%s)", note->name, note->refusal) : pstrdup(note->name);
}

static void
rewrite_level(Level *level)
{
	unnest_subqueries(level);
	cast_time_joins(level);
	split_or_joins(level);
	narrow_ctes(level);
	share_scans(level);
	group_before_join(level);
	group_before_sets(level);
}

static bool
rewrite_within(Node *node, Level *outer)
{
	if (!node || !IsA(node, Query))
		return expression_tree_walker(node, rewrite_within, outer);

	Query *query = (Query *) node;
	Level level = {query, outer->query ? lcons(outer->query, list_copy(outer->outer)) : NIL,
	               outer->notes};

	check_stack_depth();
	query_tree_walker(query, rewrite_within, &level, 0);

	/* After a concurrent update, a subquery runs again while a join keeps its row. */
	if (query->commandType == CMD_SELECT && !query->rowMarks)
		rewrite_level(&level);
	return false;
}

static bool
is_restricted(Oid function, void *unused)
{
	return compat_function_aclcheck(function, ACL_ID_PUBLIC, ACL_EXECUTE) != ACLCHECK_OK;
}

/*
 * A rewrite may drop a call whose value is not needed, and with it the check of the right to make
 * it.  A cached plan may run under any role, so it is everyone's right that counts.
 */
static bool
calls_restricted_function(Node *node, void *unused)
{
	if (!node)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, calls_restricted_function, NULL, 0);
	return check_functions_in_node(node, is_restricted, NULL) ||
	       expression_tree_walker(node, calls_restricted_function, NULL);
}

List *
rewrite_statement(Query *query)
{
	bool is_forbidden = calls_restricted_function((Node *) query, NULL);
	List *notes = NIL;
	ListCell *cell;

	rewrite_within((Node *) query, &(Level){.notes = &notes});
	foreach(cell, notes)
	{
		RewriteNote *note = lfirst(cell);

		if (is_forbidden && !note->refusal)
			note->refusal = "a function is not executable by everyone";
	}
	return notes;
}
