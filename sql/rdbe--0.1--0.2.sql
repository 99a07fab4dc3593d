\echo Use "ALTER EXTENSION rdbe UPDATE" to load this file. \quit

CREATE PROCEDURE rdbe.activate() AS 'MODULE_PATHNAME', 'rdbe_activate' LANGUAGE c;
CREATE PROCEDURE rdbe.deactivate() AS 'MODULE_PATHNAME', 'rdbe_deactivate' LANGUAGE c;

CREATE FUNCTION rdbe.why_not(query text)
RETURNS TABLE (node text, tables text, expression text, reason text, remedy text)
AS 'MODULE_PATHNAME', 'rdbe_why_not' LANGUAGE c VOLATILE STRICT ROWS 10;

CREATE FUNCTION rdbe.compare(
    query text, OUT stock_ms float8, OUT rdbe_ms float8, OUT speedup float8, OUT rows_agree bool,
    OUT rows bigint, OUT nodes text[], OUT difference text)
AS 'MODULE_PATHNAME', 'rdbe_compare' LANGUAGE c VOLATILE STRICT;
