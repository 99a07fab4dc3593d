\echo Use "CREATE EXTENSION rdbe" to load this file. \quit

GRANT USAGE ON SCHEMA rdbe TO PUBLIC;
