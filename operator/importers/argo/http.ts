import type { Json, JsonObject } from "../../api/json.ts";
import type { Step } from "../../api/resources.ts";
import { durationOf } from "./durations.ts";
import type { Field } from "./field.ts";
import { outputParameter, outputStep } from "./outputs.ts";
import type { Leaf } from "./template.ts";
import { asArgument, fieldValue, quote, type Scope } from "./value.ts";

function headersOf(field: Field, scope: Scope): Json | undefined {
  const headers = field.list().map((header) => {
    header
      .get("valueFrom")
      .filled()
      ?.refuse("give the call auth_secret and auth_header, for a Secret with the key token");
    return [header.get("name").text() ?? "", fieldValue(header.get("value"), scope)] as const;
  });
  if (headers.length === 0) return undefined;
  if (headers.every(([, { literal }]) => literal !== undefined))
    return Object.fromEntries(headers.map(([name, { literal = "" }]) => [name, literal]));
  return `@{${headers.map(([name, { cel }]) => `${quote(name)}: ${cel}`).join(", ")}}`;
}

/** Only a test of the status code has a counterpart. */
function expectedStatuses(field: Field): number[] | undefined {
  const text = field.text()?.trim();
  if (!text) return undefined;
  const codes = text.split("||").map((part) => /^\s*response\.statusCode\s*==\s*(\d{3})\s*$/.exec(part)?.[1]);
  if (codes.includes(undefined))
    return field.refuse("give the call expected_statuses, and test its body in a later step");
  return codes.map(Number);
}

/** An HTTP template as a call of `http` from std. */
export function httpSteps({ template, field, scope, held, hold }: Leaf): Step[] {
  const http = field.get("http");
  template.usesStd = true;
  if (http.get("insecureSkipVerify").flag())
    http.get("insecureSkipVerify").refuse("Baton checks certificates; set NODE_EXTRA_CA_CERTS in defaults.env");
  const argument = (key: string): string | undefined =>
    http.get(key).present ? asArgument(fieldValue(http.get(key), scope, hold)) : undefined;
  const given = {
    url: argument("url"),
    method: argument("method"),
    headers: headersOf(http.get("headers"), scope),
    request_body: argument("body"),
    expected_statuses: expectedStatuses(http.get("successCondition")),
  };
  const result = template.outputs.get("result");
  if (result) http.note("a response that is JSON is given without its spaces and line breaks");
  return [
    {
      service: "http",
      args: Object.keys(held).length > 0 ? held : undefined,
      with: given as JsonObject,
      timeout: durationOf(http.get("timeoutSeconds"), scope) ?? "30s",
    },
    ...outputStep(template, (output) => outputParameter(output, scope), result && { [result.name]: "@[body].join()" }),
  ];
}
