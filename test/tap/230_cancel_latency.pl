# Measures how long large queries take to stop, by sweeping statement_timeout over their run time.
# The time includes the rollback, which frees their memory and files.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;
use Test::More;
use Workload;

plan skip_all => 'a measurement, for "make test-faults"' unless $thorough;

my $server = start_server('rdbe', 'shared_buffers = 512MB', 'rdbe.engines = 2');
my @queries = load_workload($server, 1_500_000);
my $points = 10;
my @all;

$server->safe_psql('postgres', q{
	-- The milliseconds from the start of a query until it is over, cancelled or not.
	CREATE FUNCTION timed(query text, OUT elapsed float8) LANGUAGE plpgsql AS $$
	BEGIN
		BEGIN
			EXECUTE query;
		EXCEPTION WHEN query_canceled THEN
		END;
		elapsed := 1000 * extract(epoch FROM clock_timestamp() - statement_timestamp());
	END $$});

for my $query (@queries)
{
	my $call = "FROM timed(\$q\$$query->{sql}\$q\$)";

	# The first run only warms the session.
	my $script = "$query->{settings} SELECT $call; SELECT elapsed::int $call \\gset";

	$script .= qq{
		SELECT 1 + (:elapsed * @{[ ($_ - rand) / $points ]})::int AS timeout \\gset
		SET statement_timeout = :timeout; SELECT elapsed - :timeout $call;
		RESET statement_timeout;} for 1 .. $points;

	my ($output) = run_script($server, "$script SELECT leftovers()");

	# A query that ended well after its timeout has ignored it.
	my @delays = sort { $a <=> $b } grep { $_ > 0 } $output =~ /^([\d.]+)$/mg;

	like($output, qr/^clean$/m, "$query->{name}: timeouts leave nothing");
	note sprintf 'measured: %s stops within %.1f ms', $query->{name}, $delays[-1] if @delays;
	push @all, @delays;
}
@all = sort { $a <=> $b } @all;
note sprintf 'measured: %d cancels: median %.1f ms, 99th percentile %.1f ms, %d over 100 ms, worst %.1f ms',
  scalar @all, $all[ @all / 2 ], $all[ @all * 0.99 ], scalar(grep { $_ > 100 } @all), $all[-1];
stop_server($server);
done_testing();
