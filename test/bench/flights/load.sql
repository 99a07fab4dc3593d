-- Three million flights within the United States, and its airports; fetch.sh makes the files.
CREATE TABLE airport (
    iata text PRIMARY KEY,
    name text,
    city text,
    state text,
    country text,
    latitude float8,
    longitude float8
);
CREATE TABLE flight (
    departure timestamp,
    delay int,
    distance int,
    origin text,
    destination text
);
\copy airport FROM 'build/flights/airports.csv' (FORMAT csv, HEADER)
\copy flight FROM 'build/flights/flights.csv' (FORMAT csv, HEADER)
VACUUM ANALYZE;
