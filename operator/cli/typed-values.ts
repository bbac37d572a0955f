import type { Json } from "../api/json.ts";
import { formatPath } from "../api/problems.ts";
import { OVERSIZED_INTEGER, oversizedIntegers } from "../manifests/integers.ts";
import { convertText, jsonFromText, type ListHints, type ValueType } from "../runs/convert.ts";
import { InputError } from "./exit.ts";
import { asFiles } from "./file-arguments.ts";
import type { TypedArgument } from "./free-arguments.ts";

function toValue({ name, text, json }: TypedArgument, type: ValueType, list?: ListHints): Json {
  if (text === undefined && type === "boolean") return true;
  if (text === undefined)
    throw new InputError(`--${name} needs a value; write --${name}=VALUE if it looks like an option`);
  const value = json ? jsonFromText(`--${name}`, text) : convertText(`--${name}`, text, type, list);
  if (value === undefined) throw new InputError(`--arg ${name}:= must be followed by JSON`);
  const [rounded] = oversizedIntegers(value, [`--${name}`]);
  if (rounded) throw new InputError(`${formatPath(rounded)}: ${OVERSIZED_INTEGER}`);
  return type === "file" || list?.items === "file" ? asFiles(`--${name}`, value) : value;
}

/** Converts what was typed, by the type that each name has. */
export function typedValues(
  typed: readonly TypedArgument[],
  typeOf: (name: string) => ValueType,
  listOf?: (name: string) => ListHints,
): Record<string, Json> {
  const repeated = typed.find(({ name }, at) => typed.findIndex((other) => other.name === name) !== at);
  if (repeated) throw new InputError(`--${repeated.name} is given twice; write a list as a,b`);
  return Object.fromEntries(
    typed.map((argument) => [argument.name, toValue(argument, typeOf(argument.name), listOf?.(argument.name))]),
  );
}
