# rdbe.review() on what pg_stat_statements has recorded in a database that is not activated.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $server = PostgreSQL::Test::Cluster->new('main');

$server->init(extra => ['--no-locale', '--encoding=UTF8']);
$server->append_conf('postgresql.conf', "shared_preload_libraries = pg_stat_statements\njit = off");
$server->start;

sub run { return $server->safe_psql('postgres', shift, @_) }

sub messages
{
	my (undef, undef, $messages) = $server->psql('postgres', shift, @_);

	return $messages;
}

# Columns of the one row whose statement has this name in it.
sub reviewed
{
	my ($name, $columns, @options) = @_;

	return run("SELECT $columns FROM rdbe.review(100) WHERE query ~ '\\m$name\\M'", @options);
}

run('CREATE EXTENSION rdbe');
like(messages('SELECT * FROM rdbe.review()'), qr/needs the extension pg_stat_statements/, 'it needs that');
run(q{
	CREATE SCHEMA "Stats"; CREATE EXTENSION pg_stat_statements SCHEMA "Stats";
	CREATE TABLE sale AS SELECT g id, g % 100 shop, g % 997 * 0.01 price, 'n' || g % 50 note,
		date '2020-01-01' + g % 900 AS day FROM generate_series(1, 60000) g;
	CREATE INDEX ON sale (id); ANALYZE sale; CREATE SEQUENCE counter;
	CREATE ROLE clerk LOGIN; CREATE ROLE monitor LOGIN IN ROLE pg_read_all_stats;
	GRANT USAGE ON SCHEMA "Stats" TO PUBLIC; GRANT SELECT ON sale TO clerk;
	CREATE FUNCTION whoami() RETURNS int IMMUTABLE LANGUAGE plpgsql
		AS $$BEGIN RAISE NOTICE 'called by %', current_user; RETURN 1; END$$;
	SELECT "Stats".pg_stat_statements_reset()});
like(messages('SELECT * FROM rdbe.review(-1)'), qr/must not be negative/, 'a negative number');

# Without its constants, none but the first is a valid statement.
my %reports = (
	plain => 'SELECT shop, sum(price) AS plain FROM sale WHERE price > 1.5 GROUP BY 1',
	typed => q{SELECT sum(price) AS typed FROM sale WHERE day > date '2020-01-02' - interval '9' day
		AND day < timestamp without time zone '2030-01-01'},
	field => 'SELECT extract(year FROM day) AS field, sum(price) FROM sale GROUP BY 1',
	repeated => q{SELECT id % 7 AS repeated, substr(note, 1, 2), extract(month FROM day), count(1) FROM sale
		GROUP BY id % 7, substr(note, 1, 2), extract(month FROM day)},
	cases => q{SELECT sum(CASE WHEN note = 'né' THEN 1 ELSE 0 END) AS cases, -- a remark
		sum(CASE WHEN shop > 2 + 3 THEN 1 ELSE 0 END) FROM sale WHERE day < current_date + 30});

run(join ';', values %reports);
run(q{
	PREPARE p (numeric) AS SELECT shop, sum(price) AS prepared FROM sale WHERE price > $1 GROUP BY 1;
	EXECUTE p (0); EXECUTE p (1);
	SELECT price AS lookup FROM sale WHERE id = 5;
	SELECT shop, rank(9) WITHIN GROUP (ORDER BY price) AS ranked FROM sale GROUP BY 1;
	UPDATE sale changed SET price = nextval('counter') WHERE id = 1;
	CREATE TEMP TABLE passing (a int); SELECT a AS vanished FROM passing;
	SELECT pg_sleep(0.5) AS slowest; VACUUM sale});
run('SELECT whoami() AS clerks', extra_params => ['-U', 'clerk']);

is(reviewed($_, q{'RdbeAggregate' = ANY (nodes), predicted_speedup > 1.25, predicted_saving_ms <= total_ms + 1}),
	't|t|t', "a gain for the statement \"$_\"") for 'prepared', sort keys %reports;
is(reviewed('prepared', 'calls'), 2, 'its calls');

my $plan = run("LOAD 'rdbe'; EXPLAIN $reports{plain}");

is(reviewed('plain', 'nodes, obstacles'), '{' . join(',', $plan =~ /\((Rdbe\w+)\)/g) . '}|{}',
	'the nodes are those of EXPLAIN');
like(reviewed('lookup', 'nodes, predicted_speedup, predicted_saving_ms, obstacles'),
	qr/^\{\}\|1\|0\|\{"Index Scan on sale: stock's plan is too fast/, 'no gain for a lookup');
like(reviewed('ranked', 'obstacles'), qr/Aggregate on sale: the engines do not have aggregate rank/,
	'what is in the way');
like(reviewed('vanished', 'nodes IS NULL, obstacles'), qr/^t\|.*cannot be planned: relation .*passing/,
	'a statement that cannot be planned');
is(reviewed('changed', 'calls') . run('SELECT last_value FROM counter'), '11', 'nothing is run');
is(run('SELECT sum(runs) FROM rdbe.stat_nodes'), 0, 'not even a node');
is(reviewed('VACUUM', 'count(*)'), 0, 'utility statements are left out');
is(run(q{SELECT count(*), bool_or(query ~ 'slowest') FROM rdbe.review(3)}), '3|t', 'the slowest come first');
is(run(q{SELECT FROM rdbe.review(100) LIMIT 0; BEGIN; SELECT count(*) > 9 FROM rdbe.review(100);
	SELECT count(*) FROM pg_locks WHERE relation = 'sale'::regclass}), "t\n0", 'it keeps no lock on a table');
unlike(run("SELECT FROM rdbe.review(); EXPLAIN $reports{plain}"), qr/Rdbe/, 'it does not turn the nodes on');
is(run(q{LOAD 'rdbe'; SET rdbe.enabled = off;
	SELECT nodes[1] FROM rdbe.review(100) WHERE query ~ 'AS plain' LIMIT 1; SHOW rdbe.enabled}),
	"RdbeAggregate\noff", 'nor does it need them on');

like(messages('SELECT FROM rdbe.review(100)'), qr/^[^\n]*NOTICE: +called by clerk$/,
	"a role's functions are called with its rights");
is(run('SELECT query FROM rdbe.review(100)', extra_params => ['-U', 'clerk']), 'SELECT whoami() AS clerks',
	'an ordinary role gets its own statements');
like(reviewed('clerks', 'obstacles', extra_params => ['-U', 'monitor']), qr/permission denied to act as/,
	"one that may only read others' gets no plans");

run(q{CREATE OR REPLACE FUNCTION whoami() RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 1 FROM pg_sleep(60)'});
like(messages(q{SET statement_timeout = '300ms'; SELECT FROM rdbe.review(100)}), qr/ERROR: .*statement timeout/,
	'it can be cancelled');
done_testing();
