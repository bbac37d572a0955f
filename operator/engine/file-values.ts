import { type FileHandle, fileNames, holdsFiles, isFileHandle } from "../api/files.ts";
import { type Json, own, parseJson } from "../api/json.ts";
import type { Service } from "../api/resources.ts";
import type { Texts } from "../api/stored.ts";
import type { Bag } from "./bag.ts";

// Which values are files. A declaration decides, and a reference carries that decision wherever the value goes.

export const filesIn = (bag: Bag): string[] => [...bag].flatMap(([name, { file }]) => (file ? [name] : []));

/** Marks the arguments of file params, so that the steps and children that inherit them know them as files. */
export function withFileParams(args: Bag, { params }: Service): Bag {
  if (fileNames(params).length === 0) return args;
  return new Map([...args].map(([name, ref]) => [name, holdsFiles(own(params, name)) ? { ...ref, file: true } : ref]));
}

/** The results that are files: by the service's own declaration, or else by that of the step within it that gave them. */
export const resultFiles = ({ results }: Service, texts: Texts, passedOn: readonly string[] = []): string[] =>
  [...texts.keys()].filter((name) => {
    const declared = own(results, name);
    return (declared?.type ?? declared?.items) ? holdsFiles(declared) : passedOn.includes(name);
  });

/** Changes each handle of a file, or of a list, which fan-outs may have nested. */
const mapHandles = (value: Json, change: (file: FileHandle) => Json): Json =>
  Array.isArray(value) ? value.map((item) => mapHandles(item, change)) : isFileHandle(value) ? change(value) : value;

export const hasHandle = (value: Json): boolean => (Array.isArray(value) ? value.some(hasHandle) : isFileHandle(value));

/** Such a service hands values on to others, whose declarations then decide. */
const passesValuesOn = ({ chain, children }: Service): boolean => chain !== undefined || children === true;

/** A cache entry does not record what the steps within a service declared, so there a handle stands for itself. */
export const cachedResultFiles = (service: Service, texts: Texts): string[] =>
  resultFiles(
    service,
    texts,
    [...texts].flatMap(([name, text]) => (passesValuesOn(service) && hasHandle(parseJson(text)) ? [name] : [])),
  );

/** A call's arguments, with `change` applied to the handle of each file. */
export function withHandles(service: Service, args: Texts, change: (file: FileHandle) => Json): Texts {
  const changed = [...args].map(([name, text]): [string, string] => {
    const param = own(service.params, name);
    const mayBeFile = holdsFiles(param) || (passesValuesOn(service) && !param?.type);
    const isChanged = mayBeFile && text.includes('"$file"');
    return [name, isChanged ? JSON.stringify(mapHandles(parseJson(text), change)) : text];
  });
  return new Map(changed);
}
