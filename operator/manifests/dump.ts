import { DUMP_SCHEMA, defineScalarTag, dump, NOT_RESOLVED } from "js-yaml";
import { isRawNumber } from "../api/json.ts";
import { plainScalar } from "./scalars.ts";

/** Writes numbers as JSON does, and has any text quoted that kubectl would take for one. */
const numberTag = defineScalarTag("!number", {
  implicit: true,
  resolve: (text) => (typeof plainScalar(text) === "number" || isRawNumber(plainScalar(text)) ? text : NOT_RESOLVED),
  identify: isRawNumber,
  represent: (value) => JSON.stringify(value),
});

const schema = DUMP_SCHEMA.withTags(numberTag);

/** YAML that kubectl reads back as the same JSON value. */
export const dumpYaml = (value: unknown): string =>
  dump(value, { schema, noRefs: true, lineWidth: -1, skipInvalid: true, quoteStyle: "double" });
