import { computedFields } from "./computed.ts";
import type { Path } from "./problems.ts";
import type { Language, Service } from "./resources.ts";

/** The language whose runtime calls the script. A script with `command` has none: it runs as a container does. */
export const runtimeLanguage = ({ script }: Service): Language | undefined =>
  script?.command === undefined ? script?.language : undefined;

/** Whether the body knows nothing of Baton: a container, or a script with `command`. */
export const isProgram = ({ container, script }: Service): boolean =>
  container !== undefined || script?.command !== undefined;

/** Whether something must be beside the program to pick up its results. */
export const needsLauncher = (service: Service): boolean =>
  isProgram(service) && Object.values(service.results ?? {}).some(({ stdout, path }) => stdout || path);

export const hasParamPaths = ({ params = {} }: Service): boolean => Object.values(params).some(({ path }) => path);

/** Whether a path from a service leads to a word of its command or to a variable's value. */
export const isProgramInput = ([field, inner]: Path): boolean =>
  field === "env" || ((field === "script" || field === "container") && (inner === "command" || inner === "args"));

/** Whether the pod can start first and get its call afterwards, on its standard input. */
export const canWaitForCall = (service: Service): boolean =>
  !hasParamPaths(service) &&
  (needsLauncher(service) ||
    (runtimeLanguage(service) !== undefined && ![...computedFields(service)].some(([path]) => isProgramInput(path))));

/** Whether its pod is the same for every call, so that one can be started ahead. */
export const canStartAhead = (service: Service): boolean =>
  canWaitForCall(service) &&
  [...computedFields(service)].every(([path]) => path[0] === "semaphore" || isProgramInput(path));
