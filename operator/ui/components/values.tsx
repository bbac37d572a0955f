import type { ComponentChildren, JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { type Json, jsonType } from "../../api/json.ts";
import type { NamedValue } from "../../server/runs/wire.ts";
import { counted, plainText } from "../model/format.ts";
import { CopyButton } from "./controls.tsx";

const FIRST_CHARACTERS = 2000;
const ONE_LINE = 56;

function Value({ value }: { value: Json }): JSX.Element {
  const [whole, setWhole] = useState(false);
  const text = useMemo(() => {
    const compact = plainText(value);
    return typeof value === "string" || compact.length <= ONE_LINE ? compact : JSON.stringify(value, null, 2);
  }, [value]);
  const cut = !whole && text.length > FIRST_CHARACTERS;
  return (
    <div class="value" data-type={jsonType(value)}>
      <pre>{cut ? text.slice(0, FIRST_CHARACTERS) : text}</pre>
      <CopyButton text={text} what="value" />
      {cut && (
        <button type="button" class="link" onClick={() => setWhole(true)}>
          Show all {counted(text.length, "character")}
        </button>
      )}
    </div>
  );
}

export function Section({ title, children }: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <section class="section" aria-label={title}>
      <h3>{title}</h3>
      {children}
    </section>
  );
}

interface Props {
  title: string;
  values: NamedValue[];
  empty: string;
  origin?(value: NamedValue): ComponentChildren;
}

export function ValueList({ title, values, empty, origin }: Props): JSX.Element {
  return (
    <Section title={title}>
      {values.length === 0 && <p class="quiet">{empty}</p>}
      {values.map((entry) => (
        <div class="named-value" key={entry.name} data-name={entry.name}>
          <div class="named-value-head">
            <code>{entry.name}</code>
            {entry.value !== undefined && <span class="type">{jsonType(entry.value)}</span>}
            <span class="origin">{origin?.(entry)}</span>
          </div>
          {entry.value === undefined ? <p class="quiet">{entry.unavailable}</p> : <Value value={entry.value} />}
        </div>
      ))}
    </Section>
  );
}

/** Pairs whose value is missing are left out. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }): JSX.Element {
  return (
    <dl class="facts">
      {Object.entries(facts)
        .filter(([, value]) => value)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}
