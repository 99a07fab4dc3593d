# Turns rdbe on and off for a database of a running server, through dumps, drops and the loss of the
# library.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $server = PostgreSQL::Test::Cluster->new('main');

$server->init(extra => ['--no-locale', '--encoding=UTF8']);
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

connects(0, 'before activation');
like(shop("SELECT remedy FROM rdbe.why_not('$query')"), qr/^CALL rdbe.activate\(\)/,
	'why_not() tells that the library was not loaded');
for my $look ("rdbe.why_not('$query')", "rdbe.compare('$query')", 'rdbe.stat_nodes', 'rdbe.stat_engines')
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

my $conversion = q{SELECT convert('\xa4a2', 'EUC_JIS_2004', 'SHIFT_JIS_2004'),
	convert('\x82a0', 'SHIFT_JIS_2004', 'EUC_JIS_2004')};

is(shop($conversion), $server->safe_psql('postgres', $conversion), "the loader's namesake still works");

my $activated = settings();

shop('CALL rdbe.activate()');
is(settings(), $activated, 'a second activation changes nothing');
unlike(shop("CALL rdbe.deactivate(); EXPLAIN $query"), qr/Rdbe/, 'off for the caller');
is(settings(), '', 'deactivation leaves no setting');
connects(0, 'deactivated');

shop(q{ALTER DATABASE shop SET session_preload_libraries = '$libdir/plpgsql', rdbe, auto_explain;
	ALTER DATABASE shop SET dynamic_library_path = '$libdir:/nowhere'; CALL rdbe.activate()});
connects(1, "beside the database's own libraries");
shop('CALL rdbe.deactivate()');
is(settings(), 'dynamic_library_path=$libdir:/nowhere; session_preload_libraries="$libdir/plpgsql", auto_explain',
	'those are kept, and an entry for rdbe is not');
shop('ALTER DATABASE shop RESET ALL; ALTER ROLE keeper SET session_preload_libraries = auto_explain');
like(errors('CALL rdbe.activate()'), qr/WARNING: .* hide the database's: keeper/, 'a role that misses out');
shop('ALTER ROLE keeper RESET ALL');

my $dump = PostgreSQL::Test::Utils::tempdir() . '/shop.dump';

$server->command_ok(['pg_dump', '-Fc', '-f', $dump, 'shop'], 'pg_dump');
$server->safe_psql('postgres', 'DROP DATABASE shop; CREATE DATABASE copy');
$server->command_ok(['pg_restore', '--create', '-d', 'postgres', $dump], 'pg_restore --create');
connects(1, 'restored with its settings');
$server->command_ok(['pg_restore', '-d', 'copy', $dump], 'pg_restore');
connects(0, 'restored without them', 'copy');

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
shop('CALL rdbe.activate()');
connects(1, 'activated again');
$server->adjust_conf('postgresql.conf', 'shared_preload_libraries', undef);
$server->restart;

SKIP:
{
	skip 'needs an installation of its own', 1 unless $ENV{RDBE_CLUSTER};

	my $libraries = shop(q{SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'});

	rename "$libraries/rdbe.so", "$libraries/gone.so" or die "cannot move the library: $!";
	connects(0, 'the library is gone');
	like(errors('SELECT'), qr/WARNING: +this session runs without rdbe/, 'which the loader tells');
	rename "$libraries/rdbe_loader", "$libraries/gone" or die "cannot move the loader: $!";
	connects(0, 'all of rdbe is gone');
	shop('DROP EXTENSION rdbe');
	connects(0, 'and then dropped');

	# CREATE EXTENSION fails, but the restore connects again after the database's settings.
	$server->safe_psql('postgres', 'DROP DATABASE shop');
	$server->command_fails(['pg_restore', '--create', '-d', 'postgres', $dump], 'pg_restore misses it');
	connects(0, 'restored where rdbe is not installed');
}
done_testing();
