/*
 * conditions.c
 *	  Which joins and which inequalities the join nodes can do.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "access/transam.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "expr/compile.h"
#include "expr/orderings.h"
#include "nodes/join/conditions.h"

bool
join_shape(JoinType type, JoinShape *shape)
{
	static const struct
	{
		JoinType type;
		JoinShape shape;
	} shapes[] = {
	    {JOIN_INNER, {true, UNPAIRED_NONE, UNPAIRED_NONE}},
	    {JOIN_LEFT, {true, UNPAIRED_UNMATCHED, UNPAIRED_NONE}},
	    {JOIN_RIGHT, {true, UNPAIRED_NONE, UNPAIRED_UNMATCHED}},
	    {JOIN_FULL, {true, UNPAIRED_UNMATCHED, UNPAIRED_UNMATCHED}},
	    {JOIN_SEMI, {false, UNPAIRED_MATCHED, UNPAIRED_NONE}},
	    {JOIN_ANTI, {false, UNPAIRED_UNMATCHED, UNPAIRED_NONE}},
	    {COMPAT_JOIN_RIGHT_SEMI, {false, UNPAIRED_NONE, UNPAIRED_MATCHED}},
	    {COMPAT_JOIN_RIGHT_ANTI, {false, UNPAIRED_NONE, UNPAIRED_UNMATCHED}},
	};

	for (size_t i = 0; i < lengthof(shapes); i++)
		if (shapes[i].type == type)
		{
			*shape = shapes[i].shape;
			return true;
		}
	return false;
}

/* Fills in the inequality by one btree family's view of its operator. */
static bool
interpret(const OpExpr *comparison, const CompatInterpretation *meaning, Inequality *inequality)
{
	Oid types[2] = {meaning->oplefttype, meaning->oprighttype};
	int strategy = compat_strategy(meaning);
	Ordering orderings[2];

	if (strategy == BTEqualStrategyNumber || strategy > BTGreaterStrategyNumber)
		return false;
	inequality->left_is_less = strategy < BTEqualStrategyNumber;
	inequality->strict = strategy == BTLessStrategyNumber || strategy == BTGreaterStrategyNumber;
	inequality->collation = comparison->inputcollid;
	for (int side = 0; side < 2; side++)
	{
		Expr *operand = list_nth(comparison->args, side);

		if (types[side] == FLOAT4OID && types[1 - side] == FLOAT8OID)
		{
			types[side] = FLOAT8OID;
			operand = (Expr *) makeFuncExpr(F_FLOAT8_FLOAT4, FLOAT8OID, list_make1(operand),
			                                InvalidOid, InvalidOid, COERCE_IMPLICIT_CAST);
		}
		inequality->operands[side] = operand;
		inequality->sortops[side] = get_opfamily_member(meaning->opfamily_id, types[side],
		                                                types[side], BTLessStrategyNumber);
		if (!OidIsValid(inequality->sortops[side]) ||
		    !ordering_create(inequality->sortops[side], exprType((Node *) operand),
		                     comparison->inputcollid, NULL, &orderings[side]))
			return false;
	}

	/* Integers of all lengths have the same words; a date and a timestamp do not. */
	return types[0] == types[1] || meaning->opfamily_id == INTEGER_BTREE_FAM_OID;
}

bool
analyze_inequality(Expr *condition, Inequality *inequality)
{
	const OpExpr *comparison = (OpExpr *) condition;
	ListCell *cell;

	if (!IsA(condition, OpExpr) || list_length(comparison->args) != 2 ||
	    contain_subplans((Node *) condition))
		return false;
	foreach(cell, compat_interpretations(comparison->opno))
		if (interpret(comparison, lfirst(cell), inequality))
			return true;
	return false;
}
