# What a scan has computed for each code of the column cache, or on the host, does not pile up over partitions.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;
use Test::More;
use Workload;

my $server = start_server('rdbe', 'rdbe.engines = 2');

$server->safe_psql('postgres', q{
	CREATE TABLE parted (id int, word text) PARTITION BY HASH (id);
	SELECT format('CREATE TABLE part%s PARTITION OF parted FOR VALUES WITH (MODULUS 60, REMAINDER %1$s)', p)
		FROM generate_series(0, 59) p \gexec
	INSERT INTO parted SELECT g, 'word ' || 100 + g % 400 FROM generate_series(1, 120000) g;
	VACUUM ANALYZE parted;
	SELECT rdbe.cache_load('parted');});

# The values for one partition's codes take about 800 kB.
my $sql = 'SELECT count(*) FROM parted WHERE strpos(repeat(word, 250), id::text) > 0';
my $peak = q{SELECT substring(status FROM 'VmHWM:\s*(\d+)')::int / 1024
	- substring(status FROM 'RssShmem:\s*(\d+)')::int / 1024 FROM pg_read_file('/proc/self/status') status};
my %megabytes;

for my $cache ('off', 'on')
{
	(my $plan, $megabytes{$cache}) = split /\n-\n/, $server->safe_psql('postgres',
		"SET rdbe.enable_cache = $cache; EXPLAIN ANALYZE $sql; SELECT '-'; $peak");

	is(scalar(() = $plan =~ /Pages From Cache/g), $cache eq 'on' ? 60 : 0, "cache $cache: the scans that read it");
}
cmp_ok($megabytes{on}, '<', $megabytes{off} + 15, "$megabytes{on} MB, against $megabytes{off} MB from the heap");

# The host's results for one partition take about a megabyte.
my ($plan, $held) = split /\n-\n/, $server->safe_psql('postgres', qq{
	CREATE FUNCTION padded(text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN repeat(\$1, 250); END';
	SET rdbe.enable_cache = off; EXPLAIN ANALYZE SELECT count(*) FROM parted WHERE strpos(padded(word), id::text) > 0;
	SELECT '-'; $peak});

like($plan, qr/Host Fallbacks/, 'the host computes the function');
cmp_ok($held, '<', $megabytes{off} + 15, "$held MB with the host's memos");

stop_server($server);
done_testing();
