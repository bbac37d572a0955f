import { own } from "../api/json.ts";
import { LIMITS } from "../api/limits.ts";
import { ORIGINAL } from "../api/names.ts";
import type { Library } from "../api/resources.ts";
import { stepsOfService } from "../api/steps.ts";
import { validateResource } from "../api/validate.ts";
import { serviceCalls } from "../engine/catalog.ts";
import { Refusal } from "./refusal.ts";

const namesIn = ({ spec }: Library): string[] => Object.keys(spec.services);
const defines = (library: Library, service: string): boolean => own(library.spec.services, service) !== undefined;

/** A Library whose every service a larger one also has is taken for a plugin of that one. */
const overlays = (library: Library, base: Library): boolean =>
  namesIn(library).length < namesIn(base).length && namesIn(library).every((name) => defines(base, name));

function supplierOf(service: string, candidates: readonly Library[]): Library | undefined {
  const definers = candidates.filter((library) => defines(library, service));
  const bases = definers.filter((library) => !definers.some((other) => overlays(library, other)));
  if (bases.length <= 1) return bases[0];
  const names = bases.map(({ metadata }) => metadata.name).join(", ");
  throw new Refusal(
    "Invalid",
    `service "${service}" is in more than one Library (${names}); choose with --use-library`,
  );
}

/**
 * The Libraries that a run of these services needs, lowest first. A namespace also holds plugins, which must not take
 * effect unasked, so a Library is chosen only for a service that none chosen so far has.
 */
export function chooseLibraries(services: string[], candidates: Library[], plugins: readonly Library[]): string[] {
  const chosen: Library[] = [];
  const wanted = new Set(services);
  let enqueues = false;
  for (const name of wanted) {
    const supplier = chosen.some((library) => defines(library, name)) ? undefined : supplierOf(name, candidates);
    if (supplier) chosen.unshift(supplier);
    for (const { spec } of [...chosen, ...plugins]) {
      const service = own(spec.services, name);
      enqueues ||= service?.children === true;
      for (const called of serviceCalls(stepsOfService(service ?? {}))) if (called !== ORIGINAL) wanted.add(called);
    }
  }
  // Code may call any service. Larger Libraries are tried first, so that their plugins add nothing.
  for (const library of enqueues ? candidates.toSorted((a, b) => namesIn(b).length - namesIn(a).length) : []) {
    const adds = namesIn(library).some((name) => !chosen.some((other) => defines(other, name)));
    if (adds && chosen.length < LIMITS.librariesPerRun && validateResource(library).length === 0)
      chosen.unshift(library);
  }
  return chosen.map(({ metadata }) => metadata.name);
}

/** All of them, in an order that leaves plugins underneath what they would override. */
export const basesLast = (libraries: Library[]): Library[] =>
  libraries.toSorted((a, b) => namesIn(a).length - namesIn(b).length);
