-- Class "support" is decision support.  Class "trap" has the queries that an extension of this kind
-- is apt to slow down.

-- name: support_charges
SELECT outcome, route, sum(amount), sum(charge), sum(charge * (1 - rebate)), sum(charge * (1 - rebate) * (1 + levy)), avg(amount), avg(rebate), count(*)
FROM dose WHERE given <= date '2022-12-01' - interval '90 days' GROUP BY 1, 2 ORDER BY 1, 2;
-- name: support_cheapest_source
SELECT c.budget, c.name, t.name, d.id FROM drug d JOIN stock s ON s.drug_id = d.id JOIN clinic c ON c.id = s.clinic_id JOIN town t ON t.id = c.town_id
WHERE d.strength = 15 AND d.form LIKE '%syrup' AND t.province_id = 2
  AND s.unit_cost = (SELECT min(unit_cost) FROM stock s2 JOIN clinic c2 ON c2.id = s2.clinic_id JOIN town t2 ON t2.id = c2.town_id WHERE s2.drug_id = d.id AND t2.province_id = 2)
ORDER BY 1 DESC, 2, 4 LIMIT 100;
-- name: support_open_visits
SELECT v.id, sum(charge * (1 - rebate)) AS net, v.day FROM patient p JOIN visit v ON v.patient_id = p.id JOIN dose o ON o.visit_id = v.id
WHERE p.plan = 'plan 1' AND v.day < '2019-03-15' AND o.given > '2019-03-15' GROUP BY v.id, v.day ORDER BY net DESC, 1 LIMIT 10;
-- name: support_late_by_urgency
SELECT urgency, count(*) FROM visit v WHERE day >= '2017-07-01' AND day < date '2017-07-01' + interval '3 months'
  AND EXISTS (SELECT 1 FROM dose WHERE visit_id = v.id AND due < recorded) GROUP BY 1 ORDER BY 1;
-- name: support_local_care
SELECT t.name, sum(charge * (1 - rebate)) AS net
FROM patient p, visit v, dose o, clinic c, town t, province r
WHERE p.id = v.patient_id AND o.visit_id = v.id AND o.clinic_id = c.id AND p.town_id = c.town_id AND c.town_id = t.id
  AND t.province_id = r.id AND r.name = 'Province 3' AND v.day >= '2018-01-01' AND v.day < '2019-01-01' GROUP BY 1 ORDER BY 2 DESC;
-- name: support_travel
SELECT a.name, b.name, extract(year FROM given) AS year, sum(charge * (1 - rebate))
FROM clinic c, dose o, visit v, patient p, town a, town b
WHERE c.id = o.clinic_id AND v.id = o.visit_id AND p.id = v.patient_id AND a.id = c.town_id AND b.id = p.town_id
  AND (a.name = 'Town 6' AND b.name = 'Town 7' OR a.name = 'Town 7' AND b.name = 'Town 6') AND given BETWEEN '2019-01-01' AND '2020-12-31'
GROUP BY 1, 2, 3 ORDER BY 1, 2, 3;
-- name: support_margin
SELECT t.name, extract(year FROM v.day) AS year, sum(charge * (1 - rebate) - unit_cost * amount)
FROM drug d, clinic c, dose o, stock s, visit v, town t
WHERE c.id = o.clinic_id AND s.clinic_id = o.clinic_id AND s.drug_id = o.drug_id AND d.id = o.drug_id AND v.id = o.visit_id
  AND t.id = c.town_id AND d.name LIKE '%urgent%' GROUP BY 1, 2 ORDER BY 1, 2 DESC;
-- name: support_reactions
SELECT p.id, p.name, sum(charge * (1 - rebate)) AS net, p.balance, t.name, p.card, p.remark
FROM patient p, visit v, dose o, town t
WHERE p.id = v.patient_id AND o.visit_id = v.id AND v.day >= '2017-10-01' AND v.day < '2018-01-01' AND outcome = 'R' AND t.id = p.town_id
GROUP BY p.id, p.name, p.balance, p.card, t.name, p.remark ORDER BY net DESC, 1 LIMIT 20;
-- name: support_valuable_stock
SELECT drug_id, sum(unit_cost * units) AS worth FROM stock s JOIN clinic c ON c.id = s.clinic_id WHERE c.town_id = 7 GROUP BY 1
HAVING sum(unit_cost * units) > (SELECT sum(unit_cost * units) * 0.0002 FROM stock s JOIN clinic c ON c.id = s.clinic_id WHERE c.town_id = 7) ORDER BY 2 DESC, 1;
-- name: support_routes
SELECT route, sum(CASE WHEN urgency = '1 in triage' OR urgency = '2 in triage' THEN 1 ELSE 0 END), count(*)
FROM visit v JOIN dose o ON o.visit_id = v.id
WHERE route IN ('oral', 'drip') AND due < recorded AND given < due AND recorded >= '2018-01-01' AND recorded < '2019-01-01' GROUP BY 1 ORDER BY 1;
-- name: support_visit_counts
SELECT n, count(*) FROM (SELECT p.id, count(v.id) AS n FROM patient p
  LEFT JOIN visit v ON v.patient_id = p.id AND v.remark NOT LIKE '%missed%consent%' GROUP BY 1) s GROUP BY 1 ORDER BY 2 DESC, 1;
-- name: support_acute_share
SELECT 100.00 * sum(CASE WHEN form LIKE 'acute%' THEN charge * (1 - rebate) ELSE 0 END) / sum(charge * (1 - rebate))
FROM dose o JOIN drug d ON d.id = o.drug_id WHERE given >= '2019-09-01' AND given < '2019-10-01';
-- name: support_busiest_clinic
WITH takings AS (SELECT clinic_id, sum(charge * (1 - rebate)) AS net FROM dose WHERE given >= '2020-01-01' AND given < '2020-04-01' GROUP BY 1)
SELECT c.id, c.name, net FROM clinic c JOIN takings ON clinic_id = c.id WHERE net = (SELECT max(net) FROM takings) ORDER BY 1;
-- name: support_sources
SELECT maker, form, strength, count(DISTINCT clinic_id) AS n FROM stock JOIN drug d ON d.id = drug_id
WHERE maker <> 'Maker 4' AND form NOT LIKE 'mild%' AND strength IN (3, 9, 14, 19, 23, 36, 45, 49)
  AND clinic_id NOT IN (SELECT id FROM clinic WHERE remark LIKE '%missed%allergy%') GROUP BY 1, 2, 3 ORDER BY n DESC, 1, 2, 3 LIMIT 100;
-- name: support_small_doses
SELECT sum(charge) / 7.0 FROM dose o JOIN drug d ON d.id = o.drug_id
WHERE maker = 'Maker 23' AND pack = 'pack 7' AND amount < (SELECT 0.2 * avg(amount) FROM dose WHERE drug_id = d.id);
-- name: support_heavy_visits
SELECT p.name, v.id, v.day, v.billed, sum(amount) FROM patient p, visit v, dose o
WHERE v.id IN (SELECT visit_id FROM dose GROUP BY 1 HAVING sum(amount) > 300) AND p.id = v.patient_id AND o.visit_id = v.id
GROUP BY 1, 2, 3, 4 ORDER BY 4 DESC, 2 LIMIT 100;
-- name: support_three_cases
SELECT sum(charge * (1 - rebate)) FROM dose o, drug d
WHERE d.id = o.drug_id AND route IN ('oral', 'nasal') AND (
     maker = 'Maker 12' AND pack IN ('pack 1', 'pack 2', 'pack 3') AND amount BETWEEN 1 AND 11 AND strength <= 25
  OR maker = 'Maker 23' AND pack IN ('pack 4', 'pack 5', 'pack 6') AND amount BETWEEN 10 AND 20 AND strength <= 40);
-- name: support_sole_laggard
SELECT c.name, count(*) AS n FROM clinic c, dose a, visit v
WHERE c.id = a.clinic_id AND v.id = a.visit_id AND v.state = 'C' AND a.recorded > a.due AND c.town_id = 20
  AND EXISTS (SELECT 1 FROM dose b WHERE b.visit_id = a.visit_id AND b.clinic_id <> a.clinic_id)
  AND NOT EXISTS (SELECT 1 FROM dose b WHERE b.visit_id = a.visit_id AND b.clinic_id <> a.clinic_id AND b.recorded > b.due)
GROUP BY 1 ORDER BY n DESC, 1 LIMIT 100;
-- name: support_absent
SELECT substring(card FROM 1 FOR 2) AS area, count(*), sum(balance) FROM patient p
WHERE substring(card FROM 1 FOR 2) IN ('13', '17', '18', '23', '29', '30', '31')
  AND balance > (SELECT avg(balance) FROM patient WHERE balance > 0) AND NOT EXISTS (SELECT 1 FROM visit WHERE patient_id = p.id)
GROUP BY 1 ORDER BY 1;

-- name: trap_index_range
SELECT count(*), sum(charge) FROM dose WHERE visit_id BETWEEN 40000 AND 48000;
-- name: trap_index_join
SELECT sum(charge) FROM visit v JOIN dose o ON o.visit_id = v.id WHERE v.patient_id BETWEEN 100 AND 400;
-- name: trap_limit
SELECT count(*) FROM (SELECT v.id FROM visit v JOIN dose o ON o.visit_id = v.id WHERE route = 'drip' LIMIT 2000) s;
-- name: trap_exists
SELECT count(*) FROM town t WHERE EXISTS (SELECT 1 FROM dose WHERE amount > t.id + 20 AND levy = 0.01 AND rebate = 0.02 AND route = 'oral' OFFSET 0);
-- name: trap_correlated
SELECT sum((SELECT max(charge) FROM visit v JOIN dose o ON o.visit_id = v.id WHERE v.patient_id = p.id)) FROM patient p WHERE id < 3000;
-- name: trap_rescan
SELECT t.id, (SELECT count(DISTINCT plan) FROM patient WHERE town_id = t.id AND balance > 0) FROM town t ORDER BY 1;
-- name: trap_stale
SELECT p.plan, count(*), sum(r.billed) FROM referral r JOIN patient p ON p.id = r.patient_id WHERE r.day > '2017-01-01' GROUP BY 1 ORDER BY 1;
-- name: trap_host_filter
SELECT count(*) FROM visit WHERE initcap(remark) LIKE 'Ac%' OR sha256(remark::bytea) < 'a';
-- name: trap_host_aggregate
SELECT urgency, length(string_agg(remark, ',')), percentile_disc(0.5) WITHIN GROUP (ORDER BY billed) FROM visit GROUP BY 1 ORDER BY 1;
-- name: trap_twelve_tables
SELECT count(*) FROM dose o, visit v, patient p, town t, province r, clinic c, town t2, province r2, drug d, stock s, clinic c2, town t3
WHERE o.visit_id = v.id AND v.patient_id = p.id AND p.town_id = t.id AND t.province_id = r.id AND o.clinic_id = c.id AND c.town_id = t2.id
  AND t2.province_id = r2.id AND o.drug_id = d.id AND s.drug_id = d.id AND s.clinic_id = c2.id AND c2.town_id = t3.id AND p.id = 77;
