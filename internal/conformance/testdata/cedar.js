// Answers each line of standard input, a question in JSON, with a line that holds Rust Cedar's verdict.
const cedar = require(process.env.CINCH_CEDAR_WASM);

const messages = (errors) => errors.map((e) => e.message);

function uid(text) {
  const [, type, id] = text.match(/^(.*?)::(".*")$/s);
  return { type, id: JSON.parse(id) };
}

// policySet names templates by @id and links them, as the Cedar CLI does.
function policySet(parts, links) {
  const templates = {};
  parts.policy_templates.forEach((text, i) => {
    templates[cedar.templateToJson(text).json.annotations?.id ?? `template${i}`] = text;
  });
  const templateLinks = JSON.parse(links || "[]").map((link) => ({
    templateId: link.template_id,
    newId: link.link_id,
    values: Object.fromEntries(Object.entries(link.args).map(([slot, text]) => [slot, uid(text)])),
  }));
  return { staticPolicies: Object.fromEntries(parts.policies.map((text, i) => [`policy${i}`, text])), templates, templateLinks };
}

function succeeded(answer) {
  if (answer.type !== "success") throw new Error(messages(answer.errors).join("; "));
  return answer;
}

function answer({ schema, policies, links, entities, requests }) {
  const parts = cedar.policySetTextToParts(policies);
  if (parts.type !== "success") return { syntax: messages(parts.errors) };
  const set = policySet(parts, links);
  const validation = succeeded(cedar.validate({ schema, policies: set, validationSettings: { mode: "strict" } }));
  const verdict = {
    invalid: messages(validation.validationErrors.map((e) => e.error)),
    warnings: messages(validation.validationWarnings.map((e) => e.error)),
  };
  if (!requests) return verdict;
  succeeded(cedar.preparseSchema("schema", schema));
  succeeded(cedar.preparsePolicySet("set", set));
  const call = { preparsedSchemaName: "schema", preparsedPolicySetId: "set", entities: JSON.parse(entities), validateRequest: true };
  const responses = requests.map((request) => succeeded(cedar.statefulIsAuthorized({ ...call, ...request })).response);
  return { ...verdict, allowed: responses.map((r) => r.decision === "allow") };
}

require("node:readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    try {
      console.log(JSON.stringify(answer(JSON.parse(line))));
    } catch (error) {
      console.log(JSON.stringify({ failure: String(error) }));
    }
  });
