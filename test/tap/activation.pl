# Turns rdbe on and off for a database of a running server, through dumps, drops and the loss of the
# library.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $server = PostgreSQL::Test::Cluster->new('main');

$server->init(allows_streaming => 1, extra => ['--no-locale', '--encoding=UTF8']);
$server->append_conf('postgresql.conf', "session_preload_libraries = 'auto_explain'");
$server->start;

my $query = 'SELECT id % 7, count(*), sum(id) FROM t GROUP BY 1 ORDER BY 1';

sub shop { return $server->safe_psql('shop', shift) }

sub errors
{
	my (undef, undef, $errors) = $server->psql('shop', shift, @_);

	return $errors;
}

sub settings
{
	return $server->safe_psql('postgres', q{
		SELECT string_agg(entry, '; ' ORDER BY entry) FROM pg_db_role_setting, unnest(setconfig) entry
		WHERE setrole = 0});
}

$server->safe_psql('postgres', 'CREATE ROLE keeper LOGIN; CREATE DATABASE shop OWNER keeper');
shop(q{
	CREATE TABLE t AS SELECT generate_series(1, 50000) id; ANALYZE t; GRANT SELECT ON t TO keeper;
	CREATE EXTENSION rdbe VERSION '0.1'; ALTER EXTENSION rdbe UPDATE});

my $answer = shop($query);
my $as_keeper = ['-U', 'keeper'];

# Tests a new connection's answer, and whether a node runs for it.
sub connects
{
	my ($runs_node, $name, $database, @options) = @_;
	my ($status, $output) = $server->psql($database // 'shop', "$query; EXPLAIN ANALYZE $query", @options);

	is($status, 0, "$name: a connection works");
	like($output, qr/^\Q$answer\E\n/, "$name: stock's answer");
	is($output =~ /\(RdbeAggregate\) .*loops=1/ ? 1 : 0, $runs_node,
		"$name: rdbe is " . ($runs_node ? 'on' : 'off'));
	return;
}

# The value and the remedy of a line of rdbe.status() in a new connection.
sub status
{
	my ($item, $database, @options) = @_;

	return $server->safe_psql($database // 'shop',
		"SELECT value, remedy FROM rdbe.status() WHERE item = '$item'", @options);
}

sub set_clusters_libraries
{
	$server->adjust_conf('postgresql.conf', 'session_preload_libraries', "'$_[0]'");
	$server->restart;
	return;
}

connects(0, 'before activation');
like(status('this session'), qr/^off: .*\|CALL rdbe.activate/, 'status() tells that it is off');
like(status('new connections'), qr/^off: the database is not activated\|CALL/, 'and why');
like(shop("SELECT remedy FROM rdbe.why_not('$query')"), qr/^CALL rdbe.activate\(\)/,
	'why_not() tells that the library was not loaded');
for my $look ("rdbe.why_not('$query')", "rdbe.compare('$query')", 'rdbe.stat_nodes', 'rdbe.stat_engines',
	'rdbe.status()')
{
	unlike(shop("SELECT FROM $look; EXPLAIN $query"), qr/Rdbe/, "$look does not turn the nodes on");
	like(shop("SELECT FROM $look; LOAD 'rdbe'; EXPLAIN $query"), qr/RdbeAggregate/, 'LOAD then does');
	like(shop("LOAD 'rdbe' \\; SELECT FROM $look; EXPLAIN $query"), qr/RdbeAggregate/, 'and before');
}
like(shop("SELECT nodes FROM rdbe.compare('$query')"), qr/RdbeAggregate/, 'compare() still tries them');
like(errors("CALL rdbe.$_()", extra_params => $as_keeper), qr/permission denied to call rdbe.$_/,
	"the database's owner may not $_") for qw(activate deactivate);
like(errors('BEGIN READ ONLY; CALL rdbe.activate()'), qr/read-only transaction/, 'nor may a reader');
shop('BEGIN; CALL rdbe.activate(); ROLLBACK');
is(settings(), '', 'activation is rolled back');

like(shop("CALL rdbe.activate(); EXPLAIN ANALYZE $query"), qr/RdbeAggregate/, 'on for the caller');
connects(1, 'activated');
connects(1, 'an ordinary role', 'shop', extra_params => $as_keeper);
like(errors($_, extra_params => $as_keeper), qr/permission denied|must be superuser|cannot be changed now/,
	"an ordinary role may not $_") for 'ALTER SYSTEM SET rdbe.engines = 1', 'SET rdbe.engines = 1';
is(shop('SHOW auto_explain.log_min_duration'), -1, "the cluster's library is kept");
is($server->safe_psql('postgres', q{SELECT count(*) FROM pg_settings WHERE name ~ '^rdbe'}),
	0, 'other databases are left alone');

is(status('this session'), 'on: loaded by session_preload_libraries|', 'status() tells that it is on');
is(status('new connections', 'shop', extra_params => $as_keeper), "on: by the database's session_preload_libraries|",
	'also to an ordinary role');
is(settings(), 'rdbe.copied_libraries=auto_explain; session_preload_libraries=auto_explain, "$libdir/rdbe"',
	'what is stored');

my $activated = settings();

shop('CALL rdbe.activate()');
is(settings(), $activated, 'a second activation changes nothing');
unlike(shop("CALL rdbe.deactivate(); EXPLAIN $query"), qr/Rdbe/, 'off for the caller');
is(settings(), '', 'deactivation leaves no setting');
connects(0, 'deactivated');
like(status('new connections'), qr/^off: the database is not activated/, 'status() does not take that for a loss');

for my $end ('CALL rdbe.deactivate()', 'DROP EXTENSION rdbe; CREATE EXTENSION rdbe')
{
	shop('CALL rdbe.activate()');
	set_clusters_libraries('plpgsql');
	like(status('other libraries'), qr/has changed since the activation\|CALL/, "status() sees the cluster's new list");
	shop($end);
	is(settings(), '', "the old list goes with $end");
	shop('CALL rdbe.activate()');
	set_clusters_libraries('auto_explain');
	shop('CALL rdbe.activate()');
	is(settings(), $activated, 'activate() renews the copy');
	is(status('other libraries'), '', 'as status() sees');
}
shop(q{ALTER DATABASE shop SET session_preload_libraries = auto_explain, plpgsql, rdbe; CALL rdbe.deactivate()});
is(settings(), 'session_preload_libraries=auto_explain, plpgsql', 'a copy that has been added to is kept');

shop(q{ALTER DATABASE shop SET session_preload_libraries = '$libdir/plpgsql', rdbe, auto_explain;
	ALTER DATABASE shop SET dynamic_library_path = '$libdir:/nowhere'; CALL rdbe.activate()});
connects(1, "beside the database's own libraries");
shop('CALL rdbe.deactivate()');
is(settings(), 'dynamic_library_path=$libdir:/nowhere; session_preload_libraries="$libdir/plpgsql", auto_explain',
	'those are kept, and an entry for rdbe is not');
shop('ALTER DATABASE shop RESET ALL; ALTER ROLE keeper SET session_preload_libraries = auto_explain');
like(errors('CALL rdbe.activate()'), qr/WARNING: .* hide the database's: keeper/, 'a role that misses out');
like(status('roles without rdbe'), qr/^keeper\|/, 'status() names it');
shop('ALTER ROLE keeper IN DATABASE shop SET session_preload_libraries = auto_explain, rdbe');
is(status('roles without rdbe'), '', 'until it has rdbe');
shop('ALTER ROLE keeper RESET ALL; ALTER ROLE keeper IN DATABASE shop RESET ALL');

my $dump = PostgreSQL::Test::Utils::tempdir() . '/shop.dump';

$server->command_ok(['pg_dump', '-Fc', '-f', $dump, 'shop'], 'pg_dump');
$server->safe_psql('postgres', 'DROP DATABASE shop; CREATE DATABASE copy');
$server->command_ok(['pg_restore', '--create', '-d', 'postgres', $dump], 'pg_restore --create');
connects(1, 'restored with its settings');
$server->command_ok(['pg_restore', '-d', 'copy', $dump], 'pg_restore');
connects(0, 'restored without them', 'copy');
$server->safe_psql('postgres', 'CREATE DATABASE twin TEMPLATE shop');
like(status('new connections', $_), qr/^off: the activation has been lost.*\|CALL/, "status() sees the loss in $_")
	for qw(copy twin);

for my $drop ('DROP EXTENSION rdbe', 'DROP SCHEMA rdbe CASCADE')
{
	shop("BEGIN; $drop; ROLLBACK");
	is(settings(), $activated, "$drop is rolled back");
	shop($drop);
	is(settings(), '', "$drop leaves no setting");
	connects(0, $drop);
	shop('CREATE EXTENSION rdbe; CALL rdbe.activate()');
}

$server->append_conf('postgresql.conf', 'shared_preload_libraries = rdbe');
$server->restart;
shop('CALL rdbe.deactivate()');
connects(0, 'deactivated although the cluster loads it');
like(status('new connections'), qr/^off: rdbe.enabled is off for the database/, 'status() tells how');
shop('CALL rdbe.activate()');
connects(1, 'activated again');
is(settings(), '', 'which needs no setting');
is(status('this session'), 'on: loaded by shared_preload_libraries|', 'status() tells what loads it');
$server->adjust_conf('postgresql.conf', 'shared_preload_libraries', undef);
$server->restart;
shop('CALL rdbe.activate()');

SKIP:
{
	skip 'needs an installation of its own', 1 unless $ENV{RDBE_CLUSTER};

	my $libraries = shop(q{SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'});
	my @move = ("$libraries/rdbe.so", "$libraries/gone.so");

	$server->backup('base');

	my $standby = PostgreSQL::Test::Cluster->new('standby');

	$standby->init_from_backup($server, 'base', has_streaming => 1);
	$standby->start;
	is($standby->safe_psql('shop', q{SELECT value FROM rdbe.status() WHERE item = 'this session'}),
		'on: loaded by session_preload_libraries', 'a standby is activated with its primary');

	$server->safe_psql('copy', 'CALL rdbe.activate(); DROP EXTENSION rdbe');
	rename $move[0], $move[1] or die "cannot move the library: $!";
	connects(0, 'uninstalled in the right order', 'copy');
	like(errors('SELECT'), qr/FATAL: +could not access file "(\$libdir\/)?rdbe"/, 'and in the wrong one');
	{
		local $ENV{PGOPTIONS} = '-c session_preload_libraries=';

		connects(0, 'a superuser gets in');
		is($standby->safe_psql('shop', $query), $answer, 'also on a standby');
	}
	$server->safe_psql('postgres', q{
		ALTER DATABASE shop RESET session_preload_libraries; ALTER DATABASE shop RESET rdbe.copied_libraries});
	connects(0, 'reset from another database');
	shop('DROP EXTENSION rdbe');
	is(settings(), '', 'and then dropped');
	rename $move[1], $move[0] or die "cannot move the library: $!";
}
done_testing();
