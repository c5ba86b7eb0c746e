-- Reduces logs in cinch's own format, and Verified Permissions events in CloudTrail, to a digest.
-- Athena runs one statement at a time. The output folder must be empty. Then: cinch tighten --logs OUTPUT
CREATE EXTERNAL TABLE IF NOT EXISTS cinch_lines (line string)
STORED AS TEXTFILE LOCATION {{literal (or .Logs "s3://BUCKET/LOGS/")}};

UNLOAD (
-- CloudTrail writes each file as one line, {"Records": [...]}.
WITH texts AS (
  SELECT file, text, try(json_parse(text)) AS r
  FROM (SELECT "$path" AS file, regexp_replace(line, '^[\s\x{FEFF}]+', '') AS line FROM cinch_lines)
  CROSS JOIN UNNEST(CASE
    WHEN regexp_like(line, '^\{\s*"Records"\s*:')
    THEN transform(CAST(json_extract(json_parse(line), '$.Records') AS array(json)), record -> json_format(record))
    ELSE ARRAY[line] END) AS t (text)
),
-- Other lines are left out, unless they are broken JSON or seem to hold a decision: those stop the query below.
own AS (
  SELECT file, json_extract_scalar(r, '$.time') AS logged,
    json_extract(r, '$.principal') AS principal, json_extract(r, '$.action') AS action, json_extract(r, '$.resource') AS resource,
    json_extract(r, '$.context') AS context, json_extract(r, '$.entities') AS entities,
    json_extract_scalar(r, '$.decision') AS decision, coalesce(json_extract_scalar(r, '$.count'), '1') AS uses,
    json_extract_scalar(r, '$.policyStoreId') AS store
  FROM texts
  WHERE json_extract_scalar(r, '$.eventSource') IS NULL
    AND (regexp_like(text, '(?i)"(principal|decision)\\*"|::\\+"') OR text LIKE '{%' AND r IS NULL)
{{- if .Stores}}
  AND json_extract_scalar(r, '$.policyStoreId') IN ({{range $i, $s := .Stores}}{{if $i}}, {{end}}{{literal $s}}{{end}})
{{- end}}
),
events AS (
  SELECT file, json_extract_scalar(r, '$.eventTime') AS logged,
    coalesce(json_extract_scalar(r, '$.sharedEventID'), json_extract_scalar(r, '$.eventID'), text) AS event,
    json_extract(r, '$.requestParameters') AS asked, json_extract(r, '$.additionalEventData') AS answered,
    coalesce(regexp_extract(json_format(json_extract(r, '$.resources')), ':policy-store/([^"]+)', 1),
      json_extract_scalar(r, '$.requestParameters.policyStoreId')) AS store
  FROM texts
  WHERE json_extract_scalar(r, '$.eventSource') = 'verifiedpermissions.amazonaws.com'
    AND nullif(json_extract_scalar(r, '$.errorCode'), '') IS NULL
    AND json_extract_scalar(r, '$.eventName') IN ('IsAuthorized', 'IsAuthorizedWithToken', 'BatchIsAuthorized', 'BatchIsAuthorizedWithToken')
),
-- A batch has a row for each result, and an event that was delivered twice counts once.
results AS (
  SELECT *, row_number() OVER (PARTITION BY event, place, logged) AS delivery
  FROM events
  LEFT JOIN UNNEST(CAST(json_extract(answered, '$.results') AS array(json))) WITH ORDINALITY AS t (result, place) ON true
{{- if .Stores}}
  WHERE arrays_overlap(ARRAY[store, json_extract_scalar(asked, '$.policyStoreId')], ARRAY[{{range $i, $s := .Stores}}{{if $i}}, {{end}}{{literal $s}}{{end}}])
{{- end}}
),
trail AS (
  SELECT file, logged,
    coalesce(json_extract(result, '$.request.principal'), json_extract(asked, '$.principal'), json_extract(answered, '$.principal')) AS principal,
    coalesce(json_extract(result, '$.request.action'), json_extract(asked, '$.action')) AS action,
    coalesce(json_extract(result, '$.request.resource'), json_extract(asked, '$.resource')) AS resource,
    coalesce(json_extract(result, '$.request.context'), json_extract(asked, '$.context')) AS context,
    json_extract(asked, '$.entities') AS entities,
    coalesce(json_extract_scalar(result, '$.decision'), json_extract_scalar(answered, '$.decision')) AS decision, '1' AS uses, store
  FROM results
  WHERE delivery = 1
),
timed AS (
  SELECT *, try_cast(uses AS bigint) AS n, CASE
    WHEN regexp_like(logged, '^(\d{10}(\.\d+)?|\d{13})$') THEN CAST(substr(logged, 1, 10) AS bigint)
    WHEN regexp_like(logged, '^\d{4}-\d\d-\d\d') THEN try(CAST(floor(to_unixtime(from_iso8601_timestamp(replace(logged, ' ', 'T')))) AS bigint)) END AS seconds
  FROM (SELECT * FROM own UNION ALL SELECT * FROM trail)
),
decisions AS (
  SELECT seconds, n, store,
    coalesce(json_extract_scalar(principal, '$'), json_format(principal)) AS principal,
    coalesce(json_extract_scalar(action, '$'), json_format(action)) AS action,
    coalesce(json_extract_scalar(resource, '$'), json_format(resource)) AS resource,
{{- if .Noise}}
    -- Request ids, timestamps and secrets that no rule reads give way to a mark. Add your own to the pattern.
    regexp_replace(json_format(context), {{literal .Noise}}, '$1{"__omitted":true}') AS context,
{{- else}}
    json_format(context) AS context,
{{- end}}
    json_format(entities) AS entities,
    CASE WHEN principal IS NULL OR action IS NULL OR resource IS NULL OR decision IS NULL
      OR coalesce(n, 0) < 1 OR nullif(logged, '') IS NOT NULL AND seconds IS NULL
    THEN fail('cinch: a decision cannot be read in ' || file) ELSE lower(decision) END AS decision
  FROM timed
{{- if .Since}}
  WHERE seconds IS NULL OR seconds >= to_unixtime(TIMESTAMP '{{.Since}} 00:00:00 UTC')
{{- end}}
)
SELECT min(seconds) AS "time", max(seconds) AS last_time, sum(n) AS "count",
  principal, action, resource, context, entities, decision, store AS policy_store_id
FROM decisions
GROUP BY seconds / 86400, principal, action, resource, context, entities, decision, store
) TO {{literal (or .Output "s3://BUCKET/DIGEST/")}} WITH (format = 'JSON', compression = 'gzip');
