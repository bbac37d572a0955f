import { DUMP_SCHEMA, defineScalarTag, dump, NOT_RESOLVED, type ScalarTagDefinition } from "js-yaml";
import { isRawNumber } from "../api/json.ts";
import { plainScalar } from "./scalars.ts";

/** The schema's own tag for a type of number, taught to write those that are kept as text. */
function withRawNumbers(type: "int" | "float"): ScalarTagDefinition {
  const tag = DUMP_SCHEMA.tags.find(({ tagName }) => tagName.endsWith(`:${type}`)) as ScalarTagDefinition;
  const typeOf = (text: string): string => (/^-?\d+$/.test(text) ? "int" : "float");
  return {
    ...tag,
    identify: (value) => (isRawNumber(value) ? typeOf(value.rawJSON) === type : tag.identify(value)),
    represent: (value) => (isRawNumber(value) ? value.rawJSON : tag.represent(value)),
  };
}

/** Has any other text quoted that kubectl would not read as text, such as `0X1f`. */
const notText = defineScalarTag("!other", {
  implicit: true,
  resolve: (text) => (plainScalar(text) === text ? NOT_RESOLVED : text),
  identify: () => false,
});

const schema = DUMP_SCHEMA.withTags(withRawNumbers("int"), withRawNumbers("float"), notText);

/** YAML that kubectl reads back as the same JSON value. */
export const dumpYaml = (value: unknown): string =>
  dump(value, { schema, noRefs: true, lineWidth: -1, skipInvalid: true, quoteStyle: "double" });
