import type { JSX } from "preact";
import { isAddress } from "../../api/files.ts";
import type { Json, JsonObject } from "../../api/json.ts";
import { BROWSER_FILE_BYTES, formatSize } from "../../runs/files/describe.ts";
import { uploadFile } from "../client/files.ts";

const PICKER = "input[type=file]";

function problemWith(files: File[], addresses: string[], required: boolean, isList: boolean): string {
  const large = files.find(({ size }) => size > BROWSER_FILE_BYTES);
  if (large) return `${large.name} is over ${formatSize(BROWSER_FILE_BYTES)}; upload it with baton submit`;
  if (!addresses.every(isAddress)) return "An address starts with s3:// or https://";
  const count = files.length + addresses.length;
  if (count > 1 && !isList) return "Choose one file or give one address";
  return count === 0 && required ? "Choose a file or give an address" : "";
}

/** The file fields of a form. Each points out what is wrong with it. */
function readFields(form: HTMLFormElement): { name: string; isList: boolean; sources: (File | string)[] }[] {
  return [...form.querySelectorAll<HTMLElement>("[data-file-param]")].map((field) => {
    const picker = field.querySelector(PICKER) as HTMLInputElement;
    const text = field.querySelector("input[type=text]") as HTMLInputElement;
    const files = [...(picker.files ?? [])];
    const addresses = text.value.split(/\s+(?=(?:s3|https):\/\/)/).flatMap((address) => address.trim() || []);
    text.setCustomValidity(problemWith(files, addresses, "required" in field.dataset, picker.multiple));
    return { name: field.dataset.fileParam ?? "", isList: picker.multiple, sources: [...files, ...addresses] };
  });
}

export const checkFileFields = (form: HTMLFormElement): void => void readFields(form);

/** Uploads the files that were chosen in a form, and returns the values of its file fields. */
export async function uploadChosen(form: HTMLFormElement, namespace: string): Promise<JsonObject> {
  const values: [string, Json][] = [];
  for (const { name, isList, sources } of readFields(form)) {
    const items: Json[] = [];
    for (const source of sources) items.push(typeof source === "string" ? source : await uploadFile(namespace, source));
    if (items[0] !== undefined) values.push([name, isList ? items : items[0]]);
  }
  return Object.fromEntries(values);
}

export function FileField(props: { name: string; isList: boolean; required: boolean }): JSX.Element {
  const { name, isList, required } = props;
  const forgive = ({ currentTarget }: { currentTarget: HTMLElement }): void => {
    for (const input of currentTarget.querySelectorAll("input")) input.setCustomValidity("");
  };
  return (
    <span class="file-field" data-file-param={name} data-required={required || undefined} onInput={forgive}>
      <input type="file" class="input" multiple={isList} aria-label={name} />
      <input
        type="text"
        class="input"
        spellcheck={false}
        aria-label={`Address of ${name}`}
        placeholder={`or s3://… or https://…${isList ? ", with spaces between" : ""}`}
      />
    </span>
  );
}
