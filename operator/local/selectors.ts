import { own } from "../api/json.ts";
import type { Metadata } from "../api/resources.ts";
import { ApiError, type Scope } from "../kube/port.ts";

export type Selector = (metadata: Metadata) => boolean;

const LABEL_TERM = /^(?:(!?)\s*([\w./-]+)|([\w./-]+)\s*(!=|==?)\s*([\w.-]{0,63}))$/;

function labelTerm(term: string): Selector {
  const match = LABEL_TERM.exec(term.trim());
  if (!match) throw new ApiError(400, "BadRequest", `unable to parse requirement: "${term}"`);
  const [, not, present, key = "", operator, value] = match;
  if (present !== undefined) return ({ labels }) => (own(labels, present) === undefined) === (not === "!");
  return ({ labels }) => (own(labels, key) === value) === (operator !== "!=");
}

function fieldTerm(term: string): Selector {
  const wanted = /^metadata\.name==?([^,]*)$/.exec(term)?.[1];
  if (wanted === undefined) throw new ApiError(400, "BadRequest", `field label not supported: "${term}"`);
  return ({ name }) => name === wanted;
}

export function selectorFor({ namespace, labelSelector, fieldSelector }: Scope): Selector {
  const terms = labelSelector ? labelSelector.split(",").map(labelTerm) : [];
  if (fieldSelector) terms.push(fieldTerm(fieldSelector));
  return (metadata) => (!namespace || metadata.namespace === namespace) && terms.every((holds) => holds(metadata));
}
