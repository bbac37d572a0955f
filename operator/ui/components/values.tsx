import type { ComponentChildren, JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { type Json, jsonType } from "../../api/json.ts";
import { filesIn } from "../../runs/files/describe.ts";
import type { NamedValue } from "../../server/runs/wire.ts";
import type { FileOwner } from "../client/files.ts";
import { counted, plainText } from "../model/format.ts";
import { CopyButton } from "./controls.tsx";
import { FileValue } from "./file-value.tsx";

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
  owner: FileOwner;
  origin?(value: NamedValue): ComponentChildren;
}

function Entry({ entry, owner, origin }: Pick<Props, "owner" | "origin"> & { entry: NamedValue }): JSX.Element {
  const { name, value, unavailable } = entry;
  const files = useMemo(() => filesIn(value), [value]);
  const fileType = files.length > 0 && (Array.isArray(value) ? "files" : files[0]?.folder ? "folder" : "file");
  return (
    <div class="named-value" data-name={name}>
      <div class="named-value-head">
        <code>{name}</code>
        {value !== undefined && <span class="type">{fileType || jsonType(value)}</span>}
        <span class="origin">{origin?.(entry)}</span>
      </div>
      {value === undefined && <p class="quiet">{unavailable}</p>}
      {value !== undefined && (fileType ? <FileValue owner={owner} files={files} /> : <Value value={value} />)}
    </div>
  );
}

export function ValueList({ title, values, empty, owner, origin }: Props): JSX.Element {
  return (
    <Section title={title}>
      {values.length === 0 && <p class="quiet">{empty}</p>}
      {values.map((entry) => (
        <Entry key={entry.name} entry={entry} owner={owner} origin={origin} />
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
