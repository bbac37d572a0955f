import { LRUCache } from "lru-cache";
import { evaluate } from "../../engine/expression.ts";
import { asText, toCel } from "./expr/index.ts";
import { literal } from "./expr/typed.ts";

// Of a value that only a run knows, the manifests often show a part, such as the quotes in `'{{workflow.name}}'`. That
// part can be syntax where the value is pasted into code. A sample is such a value with a digit for each unknown part.

const UNKNOWN_PART = "0";
const MOST_SAMPLES = 32;
export const LONGEST_KNOWN = 130_000;

interface Shown {
  known: Iterable<string>;
  samples?: readonly string[];
  unknown?: boolean;
}

/** All that the manifests show of a value. */
export const shownOf = ({ known, samples = [] }: Shown): string[] => [...known, ...samples];

function choicesOf(value: Shown): string[] {
  const shown = shownOf(value);
  return value.unknown || shown.length === 0 ? [...shown, UNKNOWN_PART] : shown;
}

/** One text for each set of punctuation, so that a recursive template does not add samples without end. */
export function distinct(texts: readonly string[]): string[] {
  const punctuation = (text: string): string => [...new Set(text.match(/[^\p{L}\p{N}]/gu))].sort().join("");
  const groups = Map.groupBy(
    texts.filter(({ length }) => length <= LONGEST_KNOWN),
    punctuation,
  );
  return [...groups.values()].flatMap((group) => group.slice(0, 1)).slice(0, MOST_SAMPLES);
}

export const joinedSamples = (parts: readonly Shown[]): string[] =>
  parts.reduce(
    (starts, part) => distinct(starts.flatMap((start) => distinct(choicesOf(part)).map((end) => start + end))),
    [""],
  );

/** The text that an expression with no variables gives, if any. Each pass over the input asks again. */
const textsOf = new LRUCache<string, string[]>({
  max: 20_000,
  memoMethod(cel) {
    const answer = evaluate(cel, new Map());
    return "value" in answer && typeof answer.value === "string" ? [answer.value] : [];
  },
});

/** What an expression gives for what is shown of its variables, of which one is varied at a time. */
export function expressionSamples(source: string, variables: ReadonlyMap<string, Shown>): string[] {
  const choices = new Map([...variables].map(([name, value]) => [name, choicesOf(value)]));
  const trials = [...choices].flatMap(([name, texts]) => texts.slice(1).map((text) => [name, text] as const));
  const results = [[], ...trials].flatMap(([varied, text]) => {
    const translated = toCel(source, (path) => {
      const given = path.join(".") === varied ? text : choices.get(path.join("."))?.[0];
      return given === undefined ? undefined : literal(given);
    });
    return "why" in translated ? [] : textsOf.memo(asText(translated));
  });
  // An unknown value that was only handed on shows nothing.
  const hasUnknown = [...variables].some(([name, value]) => choices.get(name)?.length !== shownOf(value).length);
  return distinct(results.filter((text) => !hasUnknown || text !== UNKNOWN_PART));
}
