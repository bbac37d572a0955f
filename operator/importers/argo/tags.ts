/** A `{{...}}` in some text. */
export interface Tag {
  start: number;
  end: number;
  /** What is between the braces, trimmed. An expression starts with `=`. */
  body: string;
  /** It has another tag inside, which Argo would paste into it first. */
  nested: boolean;
}

const VARIABLE =
  /^((workflow|inputs|outputs|steps|tasks|item|pod|node|lastRetry|cronworkflow)\.\S.*|item|retries|=.*)$/s;
/** Helm's own, or its ways of writing a tag for Argo. */
const HELM = /^-?\s*(\$?\.(Values|Release|Chart)\b|include "|printf "\{\{|[`"]\{\{)/;

export const isHelm = ({ body }: Tag): boolean => HELM.test(body);

/** Where the braces that open at `start` close, past any tags inside. */
function closing(text: string, start: number): number {
  const first = text.indexOf("}}", start + 2);
  if (first < 0) return first;
  const inner = text.indexOf("{{", start + 2);
  if (inner < 0 || inner > first) return first;
  let end = first;
  for (let open = inner; open >= 0 && open < end; open = text.indexOf("{{", open + 2)) {
    const next = text.indexOf("}}", end + 2);
    if (next < 0) break;
    end = next;
  }
  return end;
}

/** The tags that Argo fills in. It leaves any other braces, such as Jinja's or Docker's, as they are. */
export function tagsIn(text: string): Tag[] {
  const tags: Tag[] = [];
  for (let start = text.indexOf("{{"); start >= 0; ) {
    const close = closing(text, start);
    if (close < 0) break;
    const body = text.slice(start + 2, close).trim();
    const isTag = VARIABLE.test(body) || HELM.test(body);
    if (isTag) tags.push({ start, end: close + 2, body, nested: body.includes("{{") });
    start = text.indexOf("{{", isTag ? close + 2 : start + 1);
  }
  return tags;
}

/** The text between the tags: one piece more than there are tags. */
export const between = (text: string, tags: readonly Tag[]): string[] =>
  [...tags, undefined].map((tag, at) => text.slice(tags[at - 1]?.end ?? 0, tag?.start));

export function replaceTags(text: string, tags: readonly Tag[], replace: (tag: Tag, at: number) => string): string {
  return between(text, tags)
    .map((piece, at) => piece + (tags[at] ? replace(tags[at], at) : ""))
    .join("");
}

/** Whether there is a tag anywhere in a value. */
export const hasTags = (value: unknown): boolean =>
  typeof value === "string"
    ? tagsIn(value).length > 0
    : typeof value === "object" && value !== null && Object.entries(value).flat().some(hasTags);
