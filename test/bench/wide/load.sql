-- A month of a web-analytics log, as one table of 105 columns without an index: 1.5 million page
-- views at scale 1, in rough time order. The same on every run.
-- Usage: psql -v scale=1 -f load.sql
\set ON_ERROR_STOP on
\if :{?scale} \else \set scale 1 \endif
SET jit = off;
SELECT (1500000 * :scale)::int AS views, (400000 * :scale)::int + 100 AS people \gset

-- A number in [0, n): uniform, crowded towards 0, or very much so.
CREATE FUNCTION pg_temp.pick(i bigint, salt int, n int) RETURNS int LANGUAGE sql IMMUTABLE
  AS $$ SELECT ((hashint8extended(i, salt) & 9223372036854775807) % n)::int $$;
CREATE FUNCTION pg_temp.skew(i bigint, salt int, n int) RETURNS int LANGUAGE sql IMMUTABLE
  AS $$ SELECT pg_temp.pick(i, salt, 1 + pg_temp.pick(i, salt + 1000, n)) $$;
CREATE FUNCTION pg_temp.steep(i bigint, salt int, n int) RETURNS int LANGUAGE sql IMMUTABLE
  AS $$ SELECT floor((n + 1)::float8 ^ (pg_temp.pick(i, salt, 1000000) / 1e6::float8))::int - 1 $$;
-- 1 for so many in a hundred, and otherwise 0.
CREATE FUNCTION pg_temp.flag(i bigint, salt int, percent int) RETURNS smallint LANGUAGE sql IMMUTABLE
  AS $$ SELECT (pg_temp.pick(i, salt, 100) < percent)::int::smallint $$;
-- A number in [1, n] for so many in a hundred, and otherwise 0.
CREATE FUNCTION pg_temp.rare(i bigint, salt int, percent int, n int) RETURNS int LANGUAGE sql IMMUTABLE
  AS $$ SELECT CASE WHEN pg_temp.pick(i, salt + 2000, 100) < percent THEN 1 + pg_temp.skew(i, salt, n) ELSE 0 END $$;

-- Visits interleave, and have four views on average. OFFSET 0 has each value computed once.
CREATE TABLE pageview AS
WITH drawn AS (
  SELECT i, greatest(i - pg_temp.pick(i, 1, 200), 0) / 4 AS visit,
         timestamp '2025-03-01' + (i * 2678000 / :views + pg_temp.pick(i, 2, 300)) * interval '1 s' AS viewed
  FROM (SELECT generate_series(1, :views::bigint)) series(i) OFFSET 0
), visited AS (
  SELECT *, pg_temp.skew(visit, 3, :people)::bigint AS person, 1 + pg_temp.steep(visit, 4, 3000) AS site,
         pg_temp.steep(i, 5, 20000) AS page, pg_temp.rare(visit, 6, 6, 40) AS campaign,
         CASE WHEN pg_temp.flag(i, 7, 14) = 1 THEN pg_temp.steep(i, 8, 2000000) END AS phrase,
         '{news,sport,recipes,travel,weather,music,garden,cars,jobs,health,films,books,games,phones,hotels,maps}'::text[] AS words
  FROM drawn OFFSET 0
)
SELECT
  -- the view
  hashint8extended(i, 10) AS view_id,
  viewed,
  viewed::date AS view_date,
  viewed + (pg_temp.skew(person, 11, 24) - 4) * interval '1 h' AS viewed_local,
  viewed + pg_temp.skew(i, 12, 20) * interval '1 s' AS received,
  site AS site_id,
  (site % 7)::smallint AS site_tier,
  1 + site / 3 AS account_id,
  pg_temp.skew(i, 13, 6)::smallint AS view_kind,
  pg_temp.pick(i, 14, 48)::smallint AS collector,
  -- the page
  'https://site' || site || '.example/' || words[1 + page % 16] || '/article-' || page
    || CASE WHEN pg_temp.flag(i, 15, 25) = 1 THEN '?from=list&position=' || pg_temp.skew(i, 16, 500) ELSE '' END AS url,
  hashint8extended(site * 100000::bigint + page, 17) AS page_key,
  CASE WHEN page % 11 = 10 THEN '' ELSE 'All about ' || words[1 + page % 16] || ' and ' || words[1 + page / 16 % 16]
    || ', part ' || page / 256 || ' | Site ' || site END AS headline,
  (page % 16)::smallint AS section_id,
  pg_temp.skew(page, 18, 900) AS author_id,
  (ARRAY['utf-8', 'iso-8859-1', 'shift_jis', ''])[1 + pg_temp.steep(site, 19, 4)] AS charset,
  (CASE WHEN pg_temp.flag(i, 20, 3) = 1 THEN 400 + pg_temp.skew(i, 21, 5) ELSE 200 END)::smallint AS status,
  pg_temp.skew(i, 22, 3)::smallint AS protocol,
  2000 + pg_temp.skew(page, 23, 900000) AS page_bytes,
  pg_temp.skew(page, 24, 180)::smallint AS resources,
  pg_temp.flag(site, 25, 92) AS is_secure,
  pg_temp.flag(i, 26, 7) AS is_reload,
  pg_temp.flag(i, 27, 4) AS is_framed,
  pg_temp.flag(i, 28, 1) AS is_file,
  pg_temp.flag(i, 29, 6) AS is_outbound,
  pg_temp.flag(i, 30, 35) AS was_cached,
  pg_temp.flag(i, 31, 2) AS was_prefetched,
  -- the visitor
  hashint8extended(person, 32) AS visitor_id,
  hashint8extended(visit, 33) AS visit_id,
  CASE WHEN pg_temp.flag(person, 34, 12) = 1 THEN 5000000000 + person ELSE 0 END AS member_id,
  date '2025-02-28' - pg_temp.skew(person, 35, 1500) AS first_seen,
  (1 + pg_temp.steep(visit, 36, 400))::smallint AS visit_number,
  (1 + pg_temp.skew(i, 37, 12))::smallint AS step,
  pg_temp.rare(person, 38, 60, 6)::smallint AS age_band,
  pg_temp.rare(person, 39, 45, 4)::smallint AS spending_band,
  pg_temp.rare(person, 40, 50, 8000)::smallint AS topics,
  pg_temp.flag(visit, 41, 30) AS is_new,
  pg_temp.flag(visit, 42, 22) AS is_bounce,
  pg_temp.flag(person, 43, 2) AS is_crawler,
  pg_temp.flag(person, 44, 81) AS has_consented,
  -- where from
  hashint8(person + pg_temp.skew(visit, 45, 3) * 1000000000::bigint) AS address,
  1 + pg_temp.steep(person, 46, 40000) AS network_id,
  (1 + pg_temp.steep(person, 47, 4000) / 25)::smallint AS country_id,
  1 + pg_temp.steep(person, 47, 4000) AS city_id,
  (60 * (pg_temp.skew(person, 11, 24) - 4))::smallint AS utc_offset,
  (ARRAY['en', 'de', 'es', 'fr', 'pt', 'ja', 'hi', 'tr', 'pl', 'nl', ''])[1 + pg_temp.steep(person, 48, 11)] AS locale,
  pg_temp.rare(visit, 49, 40, 5)::smallint AS link_kind,
  pg_temp.flag(visit, 50, 3) AS is_proxied,
  -- the device
  (ARRAY['Chrome', 'Safari', 'Firefox', 'Edge', 'Opera', 'Brave'])[1 + pg_temp.steep(person, 51, 6)] AS browser,
  (130 - pg_temp.steep(person, 52, 60))::smallint AS browser_release,
  pg_temp.skew(person, 53, 10)::smallint AS browser_patch,
  pg_temp.steep(person, 54, 40)::smallint AS system_id,
  pg_temp.skew(person, 55, 16)::smallint AS system_release,
  pg_temp.flag(person, 56, 9) AS is_handheld,
  (pg_temp.flag(person, 56, 9) * (1 + pg_temp.skew(person, 57, 30)))::smallint AS maker_id,
  CASE WHEN pg_temp.flag(person, 56, 9) = 1 THEN 'Model ' || pg_temp.steep(person, 58, 160) ELSE '' END AS handset,
  (1920 - 16 * pg_temp.steep(person, 59, 100))::smallint AS screen_width,
  (1200 - 8 * pg_temp.steep(person, 59, 100))::smallint AS screen_height,
  (24 + 8 * pg_temp.flag(person, 60, 20))::smallint AS color_bits,
  (1 + pg_temp.skew(person, 61, 3))::smallint AS pixel_ratio,
  (1900 - pg_temp.skew(visit, 62, 1500))::smallint AS pane_width,
  (1100 - pg_temp.skew(visit, 63, 700))::smallint AS pane_height,
  (2 << pg_temp.skew(person, 64, 4))::smallint AS cores,
  (2 << pg_temp.skew(person, 65, 5))::smallint AS memory_gb,
  pg_temp.flag(person, 66, 98) AS has_scripts,
  pg_temp.flag(person, 67, 96) AS has_cookies,
  pg_temp.flag(person, 68, 15) AS has_touch,
  pg_temp.flag(person, 69, 18) AS blocks_ads,
  pg_temp.flag(person, 70, 27) AS is_dark,
  -- what led to it
  (pg_temp.skew(visit, 71, 9) - 1)::smallint AS channel,
  CASE WHEN pg_temp.flag(i, 72, 70) = 1 THEN 'https://' || words[1 + pg_temp.skew(visit, 73, 16)] || pg_temp.steep(visit, 74, 5000)
    || '.example/links/' || pg_temp.steep(i, 75, 100000) ELSE '' END AS came_from,
  pg_temp.flag(i, 72, 70) * hashint8extended(pg_temp.steep(visit, 74, 5000), 76) AS source_key,
  (CASE WHEN phrase IS NULL THEN 0 ELSE 1 + pg_temp.steep(i, 77, 30) END)::smallint AS finder_id,
  coalesce(words[1 + phrase % 16] || ' ' || words[1 + phrase / 16 % 16] || ' ' || phrase / 256, '') AS keywords,
  (CASE WHEN phrase IS NULL THEN 0 ELSE 1 + pg_temp.steep(i, 78, 50) END)::smallint AS result_rank,
  campaign::smallint AS campaign_id,
  CASE WHEN campaign > 0 THEN words[1 + campaign % 16] || '-offer-' || campaign ELSE '' END AS campaign,
  CASE WHEN campaign > 0 THEN (ARRAY['banner', 'mail', 'video', 'partner'])[1 + campaign % 4] ELSE '' END AS medium,
  campaign * (1 + pg_temp.pick(visit, 79, 300)) AS advert_id,
  pg_temp.rare(visit, 80, 3, 12)::smallint AS feed_id,
  pg_temp.rare(person, 81, 25, 60)::smallint AS trial_id,
  pg_temp.rare(person, 81, 25, 3)::smallint AS trial_arm,
  -- how fast
  pg_temp.rare(i, 82, 20, 400) AS lookup_ms,
  pg_temp.rare(i, 83, 30, 900) AS connect_ms,
  pg_temp.rare(i, 84, 4, 1500) AS redirect_ms,
  20 + pg_temp.skew(i, 85, 3000) AS first_byte_ms,
  pg_temp.skew(i, 86, 2000) AS transfer_ms,
  100 + pg_temp.skew(i, 87, 6000) AS paint_ms,
  200 + pg_temp.skew(i, 88, 30000) AS ready_ms,
  pg_temp.rare(i, 89, 5, 20)::smallint AS script_errors,
  -- what the visitor did
  pg_temp.steep(i, 90, 1800) AS dwell_seconds,
  (100 - pg_temp.skew(i, 91, 101))::smallint AS scrolled,
  pg_temp.rare(i, 92, 45, 30)::smallint AS clicks,
  pg_temp.rare(i, 93, 8, 400)::smallint AS keystrokes,
  pg_temp.rare(i, 94, 5, 900)::smallint AS video_seconds,
  pg_temp.flag(i, 95, 1) AS was_shared,
  pg_temp.flag(i, 96, 3) AS sent_form,
  pg_temp.flag(i, 102, 1) AS was_printed,
  pg_temp.flag(i, 103, 11) AS was_hidden,
  pg_temp.rare(i, 104, 30, 9)::smallint AS adverts_seen,
  pg_temp.rare(i, 97, 4, 200) AS goal_id,
  pg_temp.rare(i, 98, 2, 8)::smallint AS basket_items,
  pg_temp.rare(i, 98, 2, 90000)::bigint AS basket_cents,
  CASE WHEN pg_temp.rare(i, 98, 2, 8) > 0 THEN (ARRAY['USD', 'EUR', 'JPY', 'INR'])[1 + pg_temp.skew(person, 99, 4)] ELSE '' END AS currency,
  to_hex(hashint8extended(i - pg_temp.flag(i, 100, 2), 101)) AS request_tag
FROM visited;
VACUUM ANALYZE pageview;
