# Takes databases that version 0.2 has activated through the installation of this version, and
# through ALTER EXTENSION UPDATE.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

plan skip_all => 'needs an installation of its own' unless $ENV{RDBE_CLUSTER};

my $previous = "$ENV{RDBE_CLUSTER}/previous";

plan skip_all => "version 0.2 is built from the repository's history, which is missing"
	unless -d $previous;

my $server = PostgreSQL::Test::Cluster->new('main');

$server->init(extra => ['--no-locale', '--encoding=UTF8']);
$server->append_conf('postgresql.conf', "session_preload_libraries = 'auto_explain'");
$server->start;

my $libraries = $server->safe_psql('postgres', q{SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'});
my $query = 'SELECT id % 7, count(*), sum(id) FROM t GROUP BY 1 ORDER BY 1';

sub settings
{
	return $server->safe_psql(shift, q{
		SELECT string_agg(entry, '; ' ORDER BY entry)
		FROM pg_db_role_setting JOIN pg_database d ON d.oid = setdatabase, unnest(setconfig) entry
		WHERE datname = current_database()});
}

sub update
{
	my (undef, undef, $messages) = $server->psql(shift, 'ALTER EXTENSION rdbe UPDATE', on_error_die => 1);

	return $messages;
}

$server->safe_psql('template1', 'CREATE TABLE t AS SELECT generate_series(1, 50000) id; ANALYZE t');

my $answer = $server->safe_psql('template1', $query);

# Tests a new connection's answer, and whether a node runs for it.
sub connects
{
	my ($database, $runs_node, $name) = @_;
	my $output = $server->safe_psql($database, "$query; EXPLAIN ANALYZE $query");

	like($output, qr/^\Q$answer\E\n/, "$name: stock's answer");
	is($output =~ /\(RdbeAggregate\) .*loops=1/ ? 1 : 0, $runs_node,
		"$name: rdbe is " . ($runs_node ? 'on' : 'off'));
	return;
}

rename "$libraries/rdbe.so", "$libraries/new.so" or die "cannot move the library: $!";
system_or_bail('cp', '-R', "$previous/rdbe.so", "$previous/rdbe_loader", $libraries);
$server->safe_psql('postgres', "CREATE DATABASE $_") for qw(early shop own optional unused late);
$server->safe_psql('own', 'ALTER DATABASE own SET session_preload_libraries = plpgsql');
$server->safe_psql($_, q{CREATE EXTENSION rdbe VERSION '0.2'; CALL rdbe.activate()})
	for qw(early shop own optional late);
$server->safe_psql('unused', q{CREATE EXTENSION rdbe VERSION '0.2'});
$server->safe_psql('optional', 'ALTER DATABASE optional SET rdbe.enabled = off');
like(settings('shop'), qr/rdbe_loader.*auto_explain, euc2004_sjis2004/, '0.2 has stored its loader');
connects('shop', 1, '0.2');

my $dump = PostgreSQL::Test::Utils::tempdir() . '/shop.dump';

$server->command_ok(['pg_dump', '-Fc', '-f', $dump, 'shop'], 'pg_dump');

# "make install" leaves the old loader where it is.
rename "$libraries/new.so", "$libraries/rdbe.so" or die "cannot move the library: $!";
connects('shop', 1, 'the new library with the old loader');
is($server->safe_psql('shop', qq{
	SELECT rows_agree FROM rdbe.compare('$query');
	SELECT count(*) > 0 FROM rdbe.why_not('SELECT * FROM t TABLESAMPLE SYSTEM (1)');
	SELECT runs > 0 FROM rdbe.stat_nodes WHERE node = 'RdbeAggregate';
	SELECT count(*) > 0 FROM rdbe.stat_engines;
	SELECT count(*) FROM rdbe.stat_commands}), "t\nt\nt\nt\n0", 'it serves the objects of 0.2');

my $migrated = 'rdbe.copied_libraries=auto_explain; session_preload_libraries=auto_explain, "$libdir/rdbe"';

like(update('early'), qr/WARNING: .* now need the rdbe library/, 'the update tells what has changed');
is(settings('early'), $migrated, 'and leaves ordinary preloading');

# A package's upgrade removes it.
system_or_bail('rm', '-r', "$libraries/rdbe_loader");
connects('early', 1, 'updated');
connects('shop', 0, 'not updated, and the loader is gone');
is($server->safe_psql('shop', 'SHOW auto_explain.log_min_duration'), -1, 'its other library is loaded');
update('shop');
is(settings('shop'), $migrated, 'the update needs no loader');
connects('shop', 1, 'updated without the loader');
is($server->safe_psql('shop', 'SELECT count(remedy) FROM rdbe.status() WHERE item ~ $$session|connections|version|libraries$$'),
	0, 'status() finds nothing amiss');

like(update('own'), qr/WARNING: .* keeps a value of its own for session_preload/, "a list that is not the cluster's");
is(settings('own'), 'session_preload_libraries=plpgsql, "$libdir/rdbe"', 'is kept');
update('optional');
like(settings('optional'), qr/rdbe.enabled=off; .*libdir\/rdbe"$/, 'so is rdbe.enabled');
is(update('unused') . settings('unused'), '', 'a database that was not activated stays so');

$server->safe_psql('late', 'CALL rdbe.activate()');
is(settings('late'), $migrated, 'activate() migrates too, before the update');
connects('late', 1, 'activated with the objects of 0.2');

$server->safe_psql('postgres', 'DROP DATABASE shop');
$server->command_ok(['pg_restore', '--create', '-d', 'postgres', $dump], "a restore of 0.2's dump");
is(settings('shop'), $migrated, 'is migrated');

$server->adjust_conf('postgresql.conf', 'session_preload_libraries', undef);
$server->safe_psql('shop', 'CALL rdbe.deactivate()');
is(settings('shop'), '', "deactivate() removes 0.2's copy of the cluster's list");
done_testing();
