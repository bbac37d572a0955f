import type { JSX } from "preact";
import { type Json, type JsonObject, own, parseJson } from "../../api/json.ts";
import type { Param } from "../../api/resources.ts";
import { convertText, type ValueType } from "../../runs/convert.ts";
import { plainText } from "../model/format.ts";
import { checkFileFields, FileField } from "./file-field.tsx";

const HINTS = {
  array: 'a,b or ["a", 1]',
  object: '{"key": "value"}',
  integer: "0",
  number: "0.5",
  string: "",
  boolean: "",
  file: "",
};

const isRequired = (param: Param): boolean => !param.optional && param.default === undefined;

/** Inputs are named with a prefix, since one named `elements` or `submit` would hide the form's own member. */
const fieldName = (name: string): string => `param:${name}`;

/**
 * Reads a form's values as the command line would, by their params' types. An empty field gives no value. A bad one is
 * pointed out to the user, and then the answer is undefined. Files are only checked; `uploadChosen` gives them.
 */
export function readParams(
  form: HTMLFormElement,
  params: Record<string, Param>,
  itemTypes?: Record<string, ValueType>,
): JsonObject | undefined {
  const values: [string, Json][] = [];
  for (const [name, { type, items, enum: choices, default: example }] of Object.entries(params)) {
    const field = form.elements.namedItem(fieldName(name)) as HTMLTextAreaElement | null;
    if (!field?.value) continue;
    try {
      const hints = { items: items ?? own(itemTypes, name), example };
      values.push([
        name,
        choices ? parseJson(field.value) : convertText(name, field.value, type ?? (items && "array"), hints),
      ]);
    } catch (error) {
      field.setCustomValidity((error as Error).message);
    }
  }
  checkFileFields(form);
  return form.reportValidity() ? Object.fromEntries(values) : undefined;
}

function submitOnEnter(event: KeyboardEvent): void {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  (event.currentTarget as HTMLTextAreaElement).form?.requestSubmit();
}

function ParamField({ name, param, items }: { name: string; param: Param; items: ValueType }): JSX.Element {
  const fallback = param.default === undefined ? undefined : `Default: ${plainText(param.default)}`;
  const choices = param.enum ?? (param.type === "boolean" ? [true, false] : undefined);
  const common = { class: "input", name: fieldName(name), required: isRequired(param), "aria-label": name };
  return (
    // biome-ignore lint/a11y/noLabelWithoutControl: the control is one of those below
    <label class="field">
      <span>
        <code>{name}</code> <span class="type">{param.type ?? "any"}</span>
        {isRequired(param) && <span class="type required">required</span>}
      </span>
      {param.description && <span class="quiet prose">{param.description}</span>}
      {param.type === "file" || items === "file" ? (
        <FileField name={name} isList={param.type !== "file"} required={isRequired(param)} />
      ) : choices ? (
        <select {...common}>
          <option value="">{fallback ?? "Not set"}</option>
          {choices.map((choice) => (
            <option key={JSON.stringify(choice)} value={JSON.stringify(choice)}>
              {plainText(choice)}
            </option>
          ))}
        </select>
      ) : (
        <textarea
          {...common}
          rows={1}
          spellcheck={false}
          placeholder={fallback ?? HINTS[param.type ?? "string"]}
          onInput={(event) => event.currentTarget.setCustomValidity("")}
          onKeyDown={submitOnEnter}
        />
      )}
    </label>
  );
}

/** A field for each named param, the required ones first. */
export function ParamFields(props: {
  params: Record<string, Param>;
  itemTypes?: Record<string, ValueType>;
}): JSX.Element[] {
  const { params, itemTypes } = props;
  return Object.entries(params)
    .filter(([name]) => name !== "*")
    .sort(([, a], [, b]) => Number(isRequired(b)) - Number(isRequired(a)))
    .map(([name, param]) => (
      <ParamField key={name} name={name} param={param} items={param.items ?? own(itemTypes, name)} />
    ));
}
