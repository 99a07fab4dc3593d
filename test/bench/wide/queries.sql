-- Reports on one wide table. Every ORDER BY leaves no ties, and DuckDB reads each query alike.

-- name: total_views
SELECT count(*) FROM pageview;
-- name: total_errors
SELECT count(*) FROM pageview WHERE status >= 400;
-- name: total_baskets
SELECT sum(basket_cents), sum(basket_items), avg(dwell_seconds) FROM pageview WHERE is_crawler = 0 AND channel > 0;
-- name: total_extremes
SELECT min(viewed), max(viewed), min(first_seen), max(visitor_id) FROM pageview;
-- name: total_timings
SELECT sum(lookup_ms + connect_ms), sum(redirect_ms), sum(first_byte_ms + transfer_ms), sum(paint_ms), sum(ready_ms - paint_ms), sum(page_bytes / 1024),
  sum(resources), sum(clicks), sum(scrolled), sum(script_errors) FROM pageview;

-- name: distinct_visitors
SELECT count(DISTINCT visitor_id) FROM pageview WHERE has_consented = 1;
-- name: distinct_keywords
SELECT count(DISTINCT keywords), count(DISTINCT campaign) FROM pageview;
-- name: distinct_by_country
SELECT country_id, count(DISTINCT visit_id), count(*), avg(ready_ms) FROM pageview GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 20;
-- name: distinct_by_handset
SELECT handset, locale, count(DISTINCT visitor_id) FROM pageview WHERE is_handheld = 1 GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT 20;

-- name: group_campaigns
SELECT campaign_id, count(*), sum(basket_cents) FROM pageview WHERE campaign_id > 0 GROUP BY 1 ORDER BY 1;
-- name: group_cities
SELECT city_id, count(*), sum(is_bounce), max(dwell_seconds) FROM pageview GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 20;
-- name: group_visitors
SELECT visitor_id, sum(dwell_seconds) FROM pageview GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 20;
-- name: group_keywords
SELECT keywords, count(*), avg(result_rank) FROM pageview WHERE finder_id > 0 GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 20;
-- name: group_urls
SELECT url, sum(clicks) FROM pageview GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 20;
-- name: group_few_keys
SELECT browser, charset, protocol, count(*), avg(paint_ms) FROM pageview GROUP BY 1, 2, 3 ORDER BY 1, 2, 3;
-- name: group_visitor_hours
SELECT visitor_id, extract(hour FROM viewed_local), campaign, count(*) FROM pageview GROUP BY 1, 2, 3 ORDER BY 4 DESC, 1, 2, 3 LIMIT 20;
-- name: group_nearly_unique
SELECT request_tag, address, count(*), max(ready_ms) FROM pageview GROUP BY 1, 2 ORDER BY 3 DESC, 4 DESC, 1, 2 LIMIT 20;

-- name: text_like
SELECT count(*), sum(dwell_seconds) FROM pageview WHERE url LIKE '%/garden/%';
-- name: text_two_likes
SELECT locale, count(*), max(headline), min(came_from) FROM pageview WHERE headline LIKE '%and hotels%' AND came_from NOT LIKE '%//travel%' AND came_from <> '' GROUP BY 1 ORDER BY 1;
-- name: text_lengths
SELECT account_id, max(length(headline)), avg(length(came_from)) FROM pageview WHERE headline <> '' GROUP BY 1 HAVING count(*) > 20 ORDER BY 3 DESC, 1 LIMIT 20;
-- name: text_regex
SELECT regexp_replace(came_from, '^https://([a-z]+)[0-9]+\.example/.*$', '\1'), count(*), sum(clicks) FROM pageview WHERE came_from <> '' GROUP BY 1 ORDER BY 1;

-- name: rows_of_one_visitor
SELECT viewed, site_id, url FROM pageview WHERE visitor_id = 7972314887484785082 ORDER BY viewed, view_id;
-- name: rows_slowest
SELECT * FROM pageview WHERE is_crawler = 0 ORDER BY ready_ms DESC, view_id LIMIT 20;
-- name: rows_latest_matching
SELECT * FROM pageview WHERE headline LIKE '%garden and books%' ORDER BY viewed DESC, view_id LIMIT 20;
-- name: rows_by_text
SELECT came_from, viewed FROM pageview WHERE channel = 2 ORDER BY came_from DESC, viewed LIMIT 20;

-- name: site_top_pages
SELECT url, count(*) FROM pageview WHERE site_id = 3 AND view_date BETWEEN '2025-03-10' AND '2025-03-16' AND is_crawler = 0 AND status = 200 GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 20;
-- name: site_headlines
SELECT headline, count(*), avg(scrolled) FROM pageview WHERE site_id = 1 AND view_date >= '2025-03-04' AND is_reload = 0 AND headline <> '' GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 20;
-- name: site_sources
SELECT channel, CASE WHEN campaign_id > 0 THEN campaign ELSE came_from END, section_id, count(*) FROM pageview
  WHERE site_id IN (2, 5, 8) AND view_date BETWEEN '2025-03-17' AND '2025-03-30' AND is_framed = 0 GROUP BY 1, 2, 3 ORDER BY 4 DESC, 1, 2, 3 LIMIT 20;
-- name: site_screens
SELECT screen_width, pixel_ratio, count(*) FROM pageview WHERE site_id = 1 AND view_date > '2025-03-24' AND channel IN (-1, 3) AND has_scripts = 1 GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT 20;
-- name: site_hours
SELECT date_trunc('hour', viewed), count(*), count(DISTINCT visit_id) FROM pageview WHERE site_id = 2 AND viewed >= '2025-03-20' AND viewed < '2025-03-22' GROUP BY 1 ORDER BY 1;
