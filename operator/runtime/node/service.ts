import type { Service, Step, Task, Values } from "./baton.d.ts";
import { expr, isRecord, isRef, ref, SERVICE } from "./steps.ts";

export interface Declaration {
  definition: Values;
  body?: Service;
  /** Its `name`, or else the name that it is exported under, once its modules have loaded. */
  name?: string;
  /** Its stack says where `service` was called. */
  origin: Error;
}

export type Declared = Service & { [SERVICE]: Declaration };

/** Every service that this process has declared. */
export const declared: Declared[] = [];

const UNHEARD = { display() {}, progress() {}, counter() {}, gauge() {}, histogram() {} };

/** What a service that is called as a function gets for `task`, unless its caller gives one. */
const NO_TASK = new Proxy({ runId: "", name: "", service: "", attempt: 1, ref, expr, ...UNHEARD } as Values, {
  get(known, member) {
    if (typeof member === "symbol" || member === "then" || member in known) return Reflect.get(known, member);
    throw new TypeError(
      `task.${member} needs a task: a service that is called as a function takes one after its arguments`,
    );
  },
}) as Task;

function withDefaults(params: Values = {}, args: Values = {}): Values {
  const filled = { ...args };
  for (const [name, param] of Object.entries(params)) {
    if (filled[name] !== undefined || param?.default === undefined) continue;
    const value = isRef(param.default) ? filled[param.default.name] : structuredClone(param.default);
    if (value !== undefined) filled[name] = value;
  }
  return filled;
}

export function service(definition: Values, body?: Service): Declared {
  if (!isRecord(definition) || typeof body !== (definition.chain ? "undefined" : "function")) {
    throw new TypeError("Write service({params, returns}, (args, task) => ...), or service({chain}) with no function");
  }
  const call = (args?: Values, task: Task = NO_TASK): unknown => {
    if (!body) throw new TypeError("A service with a chain has no function to call; run it with task.run(NAME.s())");
    return body(withDefaults(definition.params, args), task);
  };
  const declaration: Declaration = { definition, body, name: definition.name, origin: new Error() };
  Error.captureStackTrace(declaration.origin, service);
  const made = Object.assign(call, {
    [SERVICE]: declaration,
    s(args?: Values, options?: Step): Step {
      const { params = {} } = definition;
      const given = Object.entries(args ?? {}).filter(([, value]) => value !== undefined);
      const [unknown] = given.find(([name]) => !Object.hasOwn(params, name) && !("*" in params)) ?? [];
      if (unknown !== undefined) {
        const takes = Object.keys(params).join(", ") || "none";
        throw new TypeError(`${declaration.name ?? "The service"} has no param "${unknown}"; it takes ${takes}`);
      }
      return { ...options, service: made as never, ...(given.length > 0 && { args: Object.fromEntries(given) }) };
    },
  });
  declared.push(made);
  return made;
}

/**
 * Names each service after its export, and gives them by name. The first module is the project's main file, whose
 * services hide those that it imports: a plugin may import the service that it replaces.
 */
export function nameServices(modules: readonly Values[]): Map<string, Declared> {
  const isDeclared = (value: unknown): value is Declared => declared.includes(value as Declared);
  for (const module of modules) {
    for (const [name, value] of Object.entries(module)) {
      if (name !== "default" && isDeclared(value)) value[SERVICE].name ??= name;
    }
  }
  const main = Object.values(modules[0] ?? {}).filter(isDeclared);
  const named = new Map<string, Declared>();
  for (const each of new Set([...main, ...declared])) {
    const { name, origin } = each[SERVICE];
    const refuse = (message: string): never => {
      throw Object.assign(origin, { message, stack: origin.stack?.replace(/^.*/, () => `Error: ${message}`) });
    };
    if (name === undefined)
      return refuse('This service has no name: write "export const NAME =" before it, or give it a "name"');
    const earlier = named.get(name);
    if (!earlier) named.set(name, each);
    else if (main.includes(earlier) === main.includes(each))
      refuse(`Two services are named ${name}: give one another "name"`);
  }
  return named;
}
