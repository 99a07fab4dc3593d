/*
 * single_row.c
 *	  Statements that can be seen to touch one row before they are planned.
 *
 * Stock's planner spoils the query, so a second plan needs a copy from beforehand.  For the
 * statements that applications run most often, that copy would be a twentieth of all their work.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "planner/single_row.h"

/* Takes out of a key the columns that a condition equates with a constant or a parameter. */
static Bitmapset *
unbound_columns(const Node *condition, Bitmapset *key)
{
	ListCell *cell;

	foreach(cell, is_andclause(condition) ? ((const BoolExpr *) condition)->args : NIL)
		if (is_opclause(lfirst(cell)))
			key = unbound_columns(lfirst(cell), key);
	if (!is_opclause(condition) || !get_rightop(condition))
		return key;

	const Node *column = get_leftop(condition), *value = get_rightop(condition);

	if (IsA(column, RelabelType))
		column = (Node *) ((const RelabelType *) column)->arg;
	if (IsA(column, Var) && (IsA(value, Const) || IsA(value, Param)) &&
	    get_oprrest(((const OpExpr *) condition)->opno) == F_EQSEL)
		key = bms_del_member(key,
		                     ((const Var *) column)->varattno - FirstLowInvalidHeapAttributeNumber);
	return key;
}

bool
touches_single_row(const Query *query)
{
	if (query->hasSubLinks || query->hasTargetSRFs || query->cteList || query->setOperations ||
	    list_length(query->rtable) > 1)
		return false;
	if (!query->jointree->fromlist && query->commandType != CMD_MERGE)
		return true;

	const RangeTblEntry *entry = linitial(query->rtable);

	if (entry->rtekind != RTE_RELATION || !query->jointree->quals || !enable_indexscan)
		return false;

	Relation table = RelationIdGetRelation(entry->relid);
	Bitmapset *key = RelationIsValid(table) && !table->rd_rel->relhassubclass
	                     ? RelationGetIndexAttrBitmap(table, INDEX_ATTR_BITMAP_PRIMARY_KEY)
	                     : NULL;

	if (RelationIsValid(table))
		RelationClose(table);
	return !bms_is_empty(key) && bms_is_empty(unbound_columns(query->jointree->quals, key));
}
