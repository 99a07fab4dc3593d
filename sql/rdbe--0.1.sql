\echo Use "CREATE EXTENSION rdbe" to load this file. \quit

GRANT USAGE ON SCHEMA rdbe TO PUBLIC;

CREATE FUNCTION rdbe.stat_get_engines(OUT engine int, OUT state text, OUT pid int, OUT busy_time float8)
RETURNS SETOF record
AS 'MODULE_PATHNAME', 'rdbe_stat_get_engines' LANGUAGE c VOLATILE PARALLEL SAFE ROWS 16;

CREATE FUNCTION rdbe.stat_get_commands(
    OUT pid int, OUT datid oid, OUT usesysid oid, OUT state text, OUT node text, OUT strategy text,
    OUT command_start timestamptz, OUT engines int, OUT segments int, OUT phase text,
    OUT tasks_done bigint, OUT tasks_total bigint)
RETURNS SETOF record
AS 'MODULE_PATHNAME', 'rdbe_stat_get_commands' LANGUAGE c VOLATILE PARALLEL SAFE ROWS 16;

CREATE FUNCTION rdbe.stat_get_nodes(
    OUT node text, OUT runs bigint, OUT rows bigint, OUT spills bigint, OUT host_fallbacks bigint,
    OUT queue_time float8, OUT stats_reset timestamptz)
RETURNS SETOF record
AS 'MODULE_PATHNAME', 'rdbe_stat_get_nodes' LANGUAGE c VOLATILE PARALLEL SAFE ROWS 7;

CREATE VIEW rdbe.stat_engines AS SELECT * FROM rdbe.stat_get_engines();
CREATE VIEW rdbe.stat_commands AS SELECT * FROM rdbe.stat_get_commands();
CREATE VIEW rdbe.stat_nodes AS SELECT * FROM rdbe.stat_get_nodes();
GRANT SELECT ON rdbe.stat_engines, rdbe.stat_commands, rdbe.stat_nodes TO PUBLIC;

CREATE FUNCTION rdbe.stat_reset() RETURNS void
AS 'MODULE_PATHNAME', 'rdbe_stat_reset' LANGUAGE c VOLATILE PARALLEL SAFE;
REVOKE ALL ON FUNCTION rdbe.stat_reset() FROM PUBLIC;
