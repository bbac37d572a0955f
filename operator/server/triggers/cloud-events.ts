import { isUtf8 } from "node:buffer";
import { isJsonObject, type JsonObject } from "../../api/json.ts";
import { type Content, contentOf, type Delivery, mediaType, parseBody, textOf } from "./content.ts";
import { Refused } from "./outcomes.ts";

// The HTTP binding of CloudEvents 1.0. Both of its modes give the same `event` and `body`.

function checked(event: JsonObject): JsonObject {
  for (const name of ["specversion", "id", "source", "type"]) {
    if (typeof event[name] !== "string" || event[name] === "")
      throw new Refused("Malformed", `a CloudEvent needs the attribute "${name}", as text`);
  }
  if (event.specversion !== "1.0") throw new Refused("Malformed", "a CloudEvent's specversion must be 1.0");
  return event;
}

/** Data that is not text stays in base64, where the JSON format has it. */
function withData(event: JsonObject, data: Buffer): Content {
  if (!isUtf8(data)) return { event: { ...event, data_base64: data.toString("base64") }, body: {} };
  return { event, body: contentOf(data, event.datacontenttype?.toString()) };
}

function attributeOf(header: string, value: string): string {
  const unquoted = value.replace(/"((?:[^"\\]|\\.)*)"/g, (_, inner: string) => inner.replace(/\\(.)/g, "$1"));
  // Not every sender encodes, so a % that starts no escape stands for itself.
  const escapes = /%([0-9a-f]{2})/gi;
  const bytes = Buffer.from(
    unquoted.replace(escapes, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16))),
    "latin1",
  );
  if (!isUtf8(bytes)) throw new Refused("Malformed", `the header ${header} is not UTF-8`);
  return bytes.toString();
}

function binary({ headers, bytes }: Delivery): Content {
  const attributes = Object.entries(headers).flatMap(([name, value = ""]) =>
    name.startsWith("ce-") ? [[name.slice(3), attributeOf(name, value)]] : [],
  );
  if (headers["content-type"]) attributes.push(["datacontenttype", headers["content-type"]]);
  return withData(checked(Object.fromEntries(attributes)), bytes);
}

function structured({ bytes }: Delivery): Content {
  const whole = parseBody(textOf(bytes));
  if (!isJsonObject(whole)) throw new Refused("Malformed", "a CloudEvent must be a JSON object");
  const { data, data_base64: encoded, ...attributes } = whole;
  const event = checked(attributes);
  return typeof encoded === "string" ? withData(event, Buffer.from(encoded, "base64")) : { event, body: data ?? {} };
}

/** The delivery's CloudEvent, if it is one. */
export function cloudEventIn(delivery: Delivery): Content | undefined {
  const type = mediaType(delivery.headers["content-type"]);
  if (type.startsWith("application/cloudevents-batch"))
    throw new Refused("Unsupported", "a batch of CloudEvents is not taken; send each in a request of its own");
  if (type === "application/cloudevents+json") return structured(delivery);
  if (type.startsWith("application/cloudevents"))
    throw new Refused("Unsupported", "a structured CloudEvent must be application/cloudevents+json");
  return delivery.headers["ce-specversion"] === undefined ? undefined : binary(delivery);
}
