-- Reduces logs in cinch's own format, and Verified Permissions events in CloudTrail, to a digest.
-- Run it with: spark-sql -f FILE{{if not .Logs}} --define logs=FOLDER{{end}}{{if not .Output}} --define output=FOLDER{{end}}
-- It replaces the output folder. Then: cinch tighten --logs OUTPUT
SET TIME ZONE 'UTC';

CREATE OR REPLACE TEMPORARY VIEW cinch_lines USING text
OPTIONS (path {{if .Logs}}{{literal .Logs}}{{else}}'${logs}'{{end}}, recursiveFileLookup 'true');

WITH lines AS (
  SELECT input_file_name() AS file, regexp_replace(value, '^[\\s\\uFEFF]+', '') AS line FROM cinch_lines
),
-- CloudTrail writes each file as one line, {"Records": [...]}.
texts AS (
  SELECT file, explode(CASE
    WHEN line RLIKE '^\\{\\s*"Records"\\s*:'
    THEN coalesce(from_json(line, 'Records array<string>', map('mode', 'FAILFAST')).Records, array())
    ELSE array(line) END) AS text
  FROM lines
),
-- A member that is declared as a string keeps its JSON text.
records AS (
  SELECT file, text, from_json(text, '
    time string, principal string, action string, resource string, context string, entities string,
    decision string, count string, policyStoreId string,
    eventTime string, eventSource string, eventName string, eventID string,
    sharedEventID string, errorCode string, resources array<struct<ARN: string>>,
    requestParameters struct<policyStoreId: string, principal: string, action: string, resource: string,
      context: string, entities: string>,
    additionalEventData struct<decision: string, principal: string, results: array<struct<decision: string,
      request: struct<principal: string, action: string, resource: string, context: string>>>>') AS r
  FROM texts
),
-- Other lines are left out, unless they are broken JSON or seem to hold a decision: those stop the query below.
own AS (
  SELECT file, r.time, r.principal, r.action, r.resource, r.context, r.entities, r.decision,
    coalesce(r.count, '1') AS uses, r.policyStoreId AS store
  FROM records
  WHERE r.eventSource IS NULL AND (r.decision IS NOT NULL
    OR text RLIKE '(?i)"(principal|decision)\\\\*"|::\\\\+"'
    OR text RLIKE '^\\{' AND json_object_keys(text) IS NULL)
{{- if .Stores}}
  AND r.policyStoreId IN ({{range $i, $s := .Stores}}{{if $i}}, {{end}}{{literal $s}}{{end}})
{{- end}}
),
events AS (
  SELECT file, r.eventTime AS time, coalesce(r.sharedEventID, r.eventID, text) AS event,
    r.requestParameters AS asked, r.additionalEventData AS answered,
    coalesce(nullif(regexp_extract(to_json(r.resources), ':policy-store/([^"]+)', 1), ''), r.requestParameters.policyStoreId) AS store
  FROM records
  WHERE r.eventSource = 'verifiedpermissions.amazonaws.com' AND nullif(r.errorCode, '') IS NULL
    AND r.eventName IN ('IsAuthorized', 'IsAuthorizedWithToken', 'BatchIsAuthorized', 'BatchIsAuthorizedWithToken')
),
-- A batch has a row for each result, and an event that was delivered twice counts once.
trail AS (
  SELECT min(file) AS file, time,
    coalesce(result.request.principal, asked.principal, answered.principal) AS principal,
    coalesce(result.request.action, asked.action) AS action,
    coalesce(result.request.resource, asked.resource) AS resource,
    coalesce(result.request.context, asked.context) AS context, asked.entities,
    coalesce(result.decision, answered.decision) AS decision, '1' AS uses, store
  FROM events LATERAL VIEW OUTER posexplode(answered.results) results AS place, result
{{- if .Stores}}
  WHERE arrays_overlap(array(store, asked.policyStoreId), array({{range $i, $s := .Stores}}{{if $i}}, {{end}}{{literal $s}}{{end}}))
{{- end}}
  GROUP BY event, place, time, store, asked, answered.principal, answered.decision, result
),
timed AS (
  SELECT *, try_cast(uses AS BIGINT) AS n, CASE
    WHEN time RLIKE '^\\d{10}(\\.\\d+)?$' THEN timestamp_seconds(CAST(left(time, 10) AS BIGINT))
    WHEN time RLIKE '^\\d{13}$' THEN timestamp_millis(CAST(time AS BIGINT))
    WHEN time RLIKE '^\\d{4}-\\d\\d-\\d\\d' THEN try_cast(time AS TIMESTAMP) END AS at
  FROM (SELECT * FROM own UNION ALL SELECT * FROM trail)
),
decisions AS (
  SELECT at, n, principal, action, resource, entities, store,
{{- if .Noise}}
    -- Request ids, timestamps and secrets that no rule reads give way to a mark. Add your own to the pattern.
    regexp_replace(context, {{literal .Noise}}, '$1{"__omitted":true}') AS context,
{{- else}}
    context,
{{- end}}
    CASE WHEN principal IS NULL OR action IS NULL OR resource IS NULL OR decision IS NULL
      OR coalesce(n, 0) < 1 OR nullif(time, '') IS NOT NULL AND at IS NULL
    THEN raise_error(concat('cinch: a decision cannot be read in ', file)) ELSE lower(decision) END AS decision
  FROM timed
{{- if .Since}}
  WHERE at IS NULL OR at >= TIMESTAMP '{{.Since}} 00:00:00Z'
{{- end}}
)
INSERT OVERWRITE DIRECTORY {{if .Output}}{{literal .Output}}{{else}}'${output}'{{end}} USING json OPTIONS (compression 'gzip')
SELECT unix_seconds(min(at)) AS time, unix_seconds(max(at)) AS last_time, sum(n) AS count,
  principal, action, resource, context, entities, decision, store AS policy_store_id
FROM decisions
GROUP BY to_date(at), principal, action, resource, context, entities, decision, store;
