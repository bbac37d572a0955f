import { hasFiles } from "./bundles.ts";
import { computedFields } from "./computed.ts";
import type { Path } from "./problems.ts";
import type { Language, Result, Service } from "./resources.ts";

export const hasSource = ({ stdout, path }: Result): boolean => stdout === true || path !== undefined;

/** Whether the body takes its arguments and gives its results as files and words, rather than as a function does. */
export const isProgram = ({ container, script }: Service): boolean =>
  container !== undefined || script?.command !== undefined || script?.language === "sh";

/** Whether something must be beside the program to pick up its results, or to move its files. */
export const needsLauncher = (service: Service): boolean =>
  Object.values(service.results ?? {}).some(hasSource) || (isProgram(service) && hasFiles(service));

/** The language whose runtime calls the script. Any other script is run by an interpreter, as a container would be. */
export const runtimeLanguage = (service: Service): Language | undefined =>
  service.script?.command === undefined && !needsLauncher(service) ? service.script?.language : undefined;

/** Whether the pod follows docs/pod-protocol.md, through a runtime or the launcher. */
export const speaksProtocol = (service: Service): boolean =>
  runtimeLanguage(service) !== undefined || needsLauncher(service);

/** Whether a path from a service leads to a word of its command or to a variable's value. */
export const isProgramInput = ([field, inner, last]: Path): boolean =>
  field === "env"
    ? last === "value"
    : (field === "script" || field === "container") && (inner === "command" || inner === "args");

/** Whether the pod can start first and get its call afterwards, on its standard input. */
export function canWaitForCall(service: Service): boolean {
  if (!speaksProtocol(service) || Object.values(service.params ?? {}).some(({ path }) => path)) return false;
  // The launcher would die of a placeholder in this variable, which Go reads before a program begins.
  const fillsValues = needsLauncher(service) && !service.env?.some(({ name }) => name === "GOMEMLIMIT");
  return fillsValues || ![...computedFields(service)].some(([path]) => isProgramInput(path));
}

/** Whether its pod is the same for every call, so that one can be started ahead. */
export const canStartAhead = (service: Service): boolean =>
  canWaitForCall(service) &&
  [...computedFields(service)].every(([path]) => path[0] === "semaphore" || isProgramInput(path));

/** Whether one process can serve its calls in turn. */
export const canBeReused = (service: Service): boolean =>
  (runtimeLanguage(service) ?? "sh") !== "sh" && !service.sandbox && canStartAhead(service);
