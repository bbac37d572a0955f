import type { Example } from "./examples.ts";

/** What Baton did with an imported example. */
export interface Seen {
  phase: string;
  pods: number;
  /** For each pod of one of the example's own templates. */
  logs: [service: string, log: string][];
  results: Record<string, unknown>;
}

const LOG_CHARACTERS = 2000;

/** A service has its template's name, with its Library's before it if two share the name. */
function templateOf(service: string, { stdout }: Example): string {
  const templates = stdout.map(([template]) => template).sort((a, b) => b.length - a.length);
  return (
    templates.find((template) => service === template) ??
    templates.find((template) => service.endsWith(`-${template}`)) ??
    service
  );
}

/** Baton's logs are lines, so they cannot show whether the last had its newline. Pods that print nothing are only counted. */
const printed = (logs: readonly [string, string][]): string[] =>
  logs
    .flatMap(([template, log]) =>
      log === "" ? [] : JSON.stringify([template, log.slice(0, LOG_CHARACTERS).replace(/\n$/, "")]),
    )
    .sort();

/** How a run differs from Argo's, in the fields that another run of Argo's would repeat. */
export function differences(example: Example, seen: Seen): string[] {
  const outputs = Object.entries(example.outputs);
  const fields = {
    phase: [example.phase, seen.phase],
    pods: [example.pods, seen.pods],
    stdout: [printed(example.stdout), printed(seen.logs.map(([service, log]) => [templateOf(service, example), log]))],
    outputs: [outputs, outputs.map(([name]) => [name, seen.results[name.replace(/\W/g, "_")]])],
  };
  return Object.entries(fields)
    .filter(([field]) => example.stable || example.reliable?.includes(field))
    .map(([field, both]) => [field, ...both.map((value) => JSON.stringify(value))])
    .flatMap(([field, argo, baton]) => (argo === baton ? [] : `${field}: Argo ${argo}, Baton ${baton}`));
}
