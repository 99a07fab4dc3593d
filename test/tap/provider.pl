# Runs rdbe beside another custom scan provider, that of test/provider, whichever is loaded first.
use strict;
use warnings;

use FindBin;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

plan skip_all => 'needs the library that "make test-tap" builds' unless $ENV{RDBE_CLUSTER};

# The libraries that a session starts with, and the one that it loads after its first query.
my @load_orders = (['annex,rdbe'], ['rdbe,annex'], ['annex', 'rdbe'], ['rdbe', 'annex']);
my @methods = qw(wrap sort replace compete swap);

# "nodes" must match the plan's custom nodes.  Only the methods that take over every path can have
# a table with an index.
my $digest = 'SELECT count(*), sum(id), sum(v) FROM';
my @statements = (
	{ name => 'a heap with some of the rows', sql => "$digest mixed WHERE v % 3 = 1" },
	{ name => 'a heap with none of the rows', sql => "$digest packed WHERE v % 3 = 1" },
	{ name => 'partitions', sql => "$digest parted WHERE v % 3 = 1" },
	{ name => 'an aggregate above',
	  sql => 'SELECT count(DISTINCT v), count(DISTINCT id), avg(device) FROM mixed',
	  nodes => qr/RdbeAggregate .*AnnexScan:mixed/ },
	{ name => 'a sort above',
	  sql => "SELECT md5(array_agg(id)::text) FROM (SELECT id, v FROM mixed ORDER BY v, id) q",
	  nodes => qr/RdbeMergeSort .*AnnexScan:mixed/ },
	{ name => 'a join',
	  sql => 'SELECT count(*), sum(v) FROM mixed JOIN device d ON d.id = device WHERE site = 1' },
	{ name => 'a join of partitions',
	  sql => 'SELECT count(*), sum(p.v) FROM parted p JOIN other o USING (id) WHERE o.v < 500' },
	{ name => 'a join by lookups', needs_index => 1,
	  sql => 'SELECT count(*), sum(v) FROM indexed i JOIN device d ON i.id = d.id + 8 WHERE site = 1' },
	{ name => 'subqueries',
	  sql => "$digest other WHERE id NOT IN (SELECT id FROM mixed WHERE v < 900)"
		. ' AND v < (SELECT avg(v) * 2 FROM packed)' },
	{ name => 'another table beside',
	  sql => 'SELECT (SELECT sum(v) FROM mixed), count(DISTINCT v), count(DISTINCT id) FROM other',
	  nodes => qr/RdbeScan:other/ },
	{ name => 'another table alone', is_foreign => 1,
	  sql => 'SELECT count(DISTINCT v), count(DISTINCT id) FROM other',
	  nodes => qr/RdbeScan:other/ },
	{ name => 'DELETE', sql => 'DELETE FROM mixed WHERE v % 100 = 12', then => "$digest mixed" },
	{ name => 'UPDATE with a join', then => "$digest mixed",
	  sql => 'UPDATE mixed m SET v = -o.v FROM other o WHERE o.id = m.id AND o.v < 40' },
	{ name => 'DELETE from partitions', then => "$digest parted",
	  sql => 'DELETE FROM parted WHERE v % 100 = 12' },
	{ name => 'UPDATE of partitions', then => "$digest parted",
	  sql => 'UPDATE parted p SET v = site FROM device d WHERE d.id = p.v AND site = 1' });

my $server = PostgreSQL::Test::Cluster->new('main');
$server->init;
$server->append_conf('postgresql.conf', "autovacuum = off\njit = off\nlog_statement = none");
$server->start;
$server->safe_psql('postgres', slurp_file("$FindBin::RealBin/provider.sql"));

# Returns each statement's answer and custom nodes, from one session.
sub run_statements
{
	my ($load_order, $settings, @chosen) = @_;
	my ($preloaded, $late) = @$load_order;
	my $script = "SELECT FROM other ORDER BY v LIMIT 0;" . ($late ? "LOAD '$late';" : '') . $settings;
	local $ENV{PGOPTIONS} = "-c session_preload_libraries=$preloaded";

	# What was rolled back must not grow the tables from run to run.
	$script .= 'VACUUM mixed, mixed_annex, parted_owned, parted_owned_annex, parted_plain;';
	$script .= "SELECT answer(\$\$$_->{sql}\$\$, '@{[ $_->{then} // '' ]}'), custom_nodes(\$\$$_->{sql}\$\$);"
	  for @chosen;
	return map { [ split /\|/, $_, 2 ] } split /\n/, $server->safe_psql('postgres', $script);
}

sub provider_nodes
{
	my %seen = map { $_ => 1 } grep { /^Annex/ } split ' ', shift;

	return join ' ', sort keys %seen;
}

my @whole = run_statements([''], 'SET search_path = whole, public;', @statements);
$_->{truth} = (shift @whole)->[0] for @statements;

for my $method (@methods)
{
	my @chosen = grep { !$_->{needs_index} || $method !~ /compete|swap/ } @statements;
	my $settings = "SET annex.method = $method;";
	my @stock = run_statements($load_orders[0], "$settings SET rdbe.enabled = off;", @chosen);

	is_deeply([ map { $_->[0] } @stock ], [ map { $_->{truth} } @chosen ],
		"$method: without rdbe, the provider gives the answers of ordinary tables");
	is_deeply([ grep { $stock[$_][0] =~ /^error/ || ($stock[$_][1] !~ /^Annex/ && !$chosen[$_]{is_foreign}) }
			0 .. $#chosen ], [], "$method: and does so with its nodes");

	for my $load_order (@load_orders)
	{
		for my $mode ('default', 'forced')
		{
			my @ours = run_statements($load_order,
				$settings . ($mode eq 'forced' ? 'SET rdbe.force = on;' : ''), @chosen);
			my $title = "$method, " . join(' then LOAD ', @$load_order) . ", $mode";
			my %got;

			for my $i (0 .. $#chosen)
			{
				my ($name, $pattern, $nodes) = (@{ $chosen[$i] }{qw(name nodes)}, $ours[$i][1]);

				$got{answers} .= "$name: $ours[$i][0]\n" if $ours[$i][0] ne $stock[$i][0];
				$got{provider} .= "$name: $nodes\n" if provider_nodes($nodes) ne provider_nodes($stock[$i][1]);
				$got{rdbe} .= "$name: $nodes\n" if $pattern && $nodes !~ $pattern;
			}
			is($got{answers}, undef, "$title: the answers are those without rdbe");
			is($got{provider}, undef, "$title: the provider keeps its nodes");
			is($got{rdbe}, undef, "$title: rdbe runs above them and on other tables");
		}
	}
}

$server->stop;
done_testing();
