-- A health service's database: 3 million doses given at 750,000 visits at scale 1, with the keys
-- and indexes its owner would have.  The same on every run.
SET timezone = 'UTC';
SELECT (5000 * :scale)::int AS clinics, (100000 * :scale)::int AS drugs,
       (75000 * :scale)::int AS patients, (750000 * :scale)::int AS visits \gset

CREATE FUNCTION pg_temp.pick(i bigint, salt int, n bigint) RETURNS int
  LANGUAGE sql IMMUTABLE AS $$ SELECT ((hashint8extended(i, salt) & 9223372036854775807) % n)::int $$;
CREATE FUNCTION pg_temp.word(i bigint, salt int) RETURNS text LANGUAGE sql IMMUTABLE AS $$
  SELECT (ARRAY['mild','acute','chronic','stable','urgent','routine','referred','follow','review',
                'fasting','evening','morning','repeat','allergy','missed','consent'])[1 + pg_temp.pick(i, salt, 16)] $$;
CREATE FUNCTION pg_temp.remark(i bigint, salt int) RETURNS text LANGUAGE sql IMMUTABLE AS $$
  SELECT pg_temp.word(i, salt) || ' ' || pg_temp.word(i, salt + 100) || ' ' || pg_temp.word(i, salt + 200) $$;

CREATE TABLE province AS SELECT i AS id, ('Province ' || i)::char(20) AS name FROM generate_series(0, 4) i;
CREATE TABLE town AS
SELECT i AS id, ('Town ' || i)::char(20) AS name, i % 5 AS province_id FROM generate_series(0, 24) i;

CREATE TABLE clinic AS
SELECT i AS id, ('Clinic ' || lpad(i::text, 6, '0'))::char(20) AS name, pg_temp.pick(i, 1, 25) AS town_id,
       (pg_temp.pick(i, 2, 1100000) / 100.0 - 1000)::numeric(15,2) AS budget, pg_temp.remark(i, 3)::varchar(80) AS remark
FROM generate_series(1, :clinics) i;

CREATE TABLE drug AS
SELECT i AS id, (pg_temp.remark(i, 4) || ' ' || i)::varchar(55) AS name,
       ('Maker ' || pg_temp.pick(i, 5, 25))::char(10) AS maker,
       (pg_temp.word(i, 6) || ' ' || (ARRAY['tablet','syrup','cream','spray','patch'])[1 + pg_temp.pick(i, 7, 5)])::varchar(25) AS form,
       1 + pg_temp.pick(i, 8, 50) AS strength, ('pack ' || pg_temp.pick(i, 9, 40))::char(10) AS pack
FROM generate_series(1, :drugs) i;

CREATE TABLE stock AS
SELECT d AS drug_id, 1 + (d + n * (:clinics / 4)) % :clinics AS clinic_id, pg_temp.pick(d * 4 + n, 10, 9999) AS units,
       (1 + pg_temp.pick(d * 4 + n, 11, 100000) / 100.0)::numeric(15,2) AS unit_cost,
       (pg_temp.remark(d + n, 12) || ', ' || pg_temp.remark(d + n, 13))::varchar(120) AS remark
FROM generate_series(1, :drugs) d, generate_series(0, 3) n;

CREATE TABLE patient AS
SELECT i AS id, ('Patient ' || lpad(i::text, 8, '0'))::varchar(25) AS name, pg_temp.pick(i, 14, 25) AS town_id,
       (10 + pg_temp.pick(i, 14, 25) || '-' || left(md5(i::text), 10))::char(15) AS card,
       (pg_temp.pick(i, 15, 1100000) / 100.0 - 1000)::numeric(15,2) AS balance,
       ('plan ' || pg_temp.pick(i, 16, 5))::char(10) AS plan, pg_temp.remark(i, 17)::varchar(100) AS remark
FROM generate_series(1, :patients) i;

CREATE TABLE visit AS
SELECT i * 4 AS id, 1 + pg_temp.pick(i, 18, :patients * 2 / 3) AS patient_id,
       (ARRAY['C','O','C','O','P'])[1 + pg_temp.pick(i, 19, 5)]::char(1) AS state,
       (pg_temp.pick(i, 20, 50000000) / 100.0)::numeric(15,2) AS billed,
       date '2016-01-01' + pg_temp.pick(i, 21, 2400) AS day,
       (1 + pg_temp.pick(i, 22, 5) || ' in triage')::char(15) AS urgency, pg_temp.remark(i, 23)::varchar(80) AS remark
FROM generate_series(1, :visits) i;

CREATE TABLE dose AS
SELECT v * 4 AS visit_id, drug_id, 1 + (drug_id + pg_temp.pick(i, 25, 4) * (:clinics / 4)) % :clinics AS clinic_id, n AS position,
       (1 + pg_temp.pick(i, 26, 50))::numeric(15,2) AS amount, (900 + pg_temp.pick(i, 27, 10000000) / 100.0)::numeric(15,2) AS charge,
       (pg_temp.pick(i, 28, 11) / 100.0)::numeric(15,2) AS rebate, (pg_temp.pick(i, 29, 9) / 100.0)::numeric(15,2) AS levy,
       (ARRAY['A','N','R'])[1 + pg_temp.pick(i, 30, 3)]::char(1) AS outcome, given, day + 30 + pg_temp.pick(i, 32, 60) AS due,
       given + 1 + pg_temp.pick(i, 33, 30) AS recorded,
       (ARRAY['oral','drip','inhaled','topical','injected','ocular','nasal'])[1 + pg_temp.pick(i, 34, 7)]::char(10) AS route,
       pg_temp.remark(i, 35)::varchar(44) AS remark
FROM generate_series(1, :visits) v, generate_series(1, 1 + pg_temp.pick(v, 36, 7)) n,
     LATERAL (SELECT v * 8 + n, date '2016-01-01' + pg_temp.pick(v, 21, 2400)) a(i, day),
     LATERAL (SELECT 1 + pg_temp.pick(i, 24, :drugs), day + 1 + pg_temp.pick(i, 31, 120)) b(drug_id, given);

ALTER TABLE province ADD PRIMARY KEY (id);
ALTER TABLE town ADD PRIMARY KEY (id);
ALTER TABLE clinic ADD PRIMARY KEY (id);
ALTER TABLE drug ADD PRIMARY KEY (id);
ALTER TABLE stock ADD PRIMARY KEY (drug_id, clinic_id);
ALTER TABLE patient ADD PRIMARY KEY (id);
ALTER TABLE visit ADD PRIMARY KEY (id);
ALTER TABLE dose ADD PRIMARY KEY (visit_id, position);
CREATE INDEX ON dose (drug_id, clinic_id);
CREATE INDEX ON visit (patient_id);
VACUUM ANALYZE;

-- A table that is never vacuumed, and whose statistics are from when it had a thousandth of its rows.
CREATE TABLE referral WITH (autovacuum_enabled = off) AS
SELECT id, patient_id, day, billed FROM visit WHERE id % 4000 = 0;
ANALYZE referral;
INSERT INTO referral SELECT id, patient_id, day, billed FROM visit WHERE id % 4000 > 0;
UPDATE referral SET billed = billed + 1 WHERE id % 40 = 0;
