import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { type JsonObject, own } from "../../api/json.ts";
import { plainText } from "../model/format.ts";
import type { Item } from "../model/items.ts";
import { sanitise } from "./sanitise.ts";
import { fillTemplate } from "./template.ts";
import { useValues } from "./use-values.ts";

const SHOWN_CHARACTERS = 400;

function Html({ html }: { html: string }): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => box.current?.replaceChildren(sanitise(html)), [html]);
  return <div class="service-html" ref={box} />;
}

function Template({ template, values }: { template: string; values: JsonObject }): JSX.Element {
  return useMemo(() => {
    try {
      return <Html html={fillTemplate(template, values)} />;
    } catch (error) {
      return <p class="node-problem">display.html cannot be shown: {(error as Error).message}</p>;
    }
  }, [template, values]);
}

/** What a service asked to have on its node. */
export function NodeDisplay({ namespace, item }: { namespace: string; item: Item }): JSX.Element {
  const { task, display } = item;
  const values = useValues(namespace, task);
  const shown = (display?.show ?? []).flatMap((name) => {
    const value = own(values, name) ?? null;
    return value === null ? [] : { name, text: plainText(value) };
  });
  return (
    <>
      {shown.length > 0 && (
        <dl class="node-values">
          {shown.map(({ name, text }) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text}</dd>
            </div>
          ))}
        </dl>
      )}
      {display?.html && <Template template={display.html} values={values} />}
      {task?.html && <Html html={task.html} />}
    </>
  );
}
