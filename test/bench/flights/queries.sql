-- A large OFFSET makes the whole sort happen while keeping the client out of the timing.

-- name: sort_by_delay
SELECT * FROM flight ORDER BY delay, departure, origin, destination, distance OFFSET 2999990;
-- name: sort_by_route
SELECT origin, destination, departure FROM flight ORDER BY origin, destination, departure OFFSET 2999990;

-- name: join_state_to_state
SELECT a.state, b.state, count(*)
FROM flight f JOIN airport a ON a.iata = f.origin JOIN airport b ON b.iata = f.destination
GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT 20;
-- name: join_crossing_flights
SELECT count(*), avg(a.delay - b.delay)
FROM flight a JOIN flight b
  ON b.origin = a.destination AND b.destination = a.origin AND b.departure = a.departure
WHERE a.delay > b.delay;
-- name: join_unserved_airports
SELECT state, count(*) FROM airport a
WHERE NOT EXISTS (SELECT FROM flight f WHERE f.destination = a.iata) GROUP BY 1 ORDER BY 1;

-- name: report_worst_airports
SELECT a.name, count(*), avg(f.delay), count(*) FILTER (WHERE f.delay > 15) AS late
FROM flight f JOIN airport a ON a.iata = f.origin
GROUP BY 1 HAVING count(*) > 1000 ORDER BY 3 DESC, 1 LIMIT 20;
-- name: report_by_month
SELECT date_trunc('month', departure), count(*), count(DISTINCT origin), sum(distance), max(delay)
FROM flight GROUP BY 1 ORDER BY 1;
