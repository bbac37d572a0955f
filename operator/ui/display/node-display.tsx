import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { type JsonObject, own } from "../../api/json.ts";
import type { TaskDetail } from "../../server/runs/wire.ts";
import { apiPath, useLoaded } from "../client/http.ts";
import { plainText } from "../model/format.ts";
import type { Item } from "../model/items.ts";
import { sanitise } from "./sanitise.ts";
import { fillTemplate } from "./template.ts";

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

const valuesOf = (detail: TaskDetail): JsonObject =>
  Object.fromEntries([...detail.arguments, ...detail.results].map(({ name, value }) => [name, value ?? null]));

/** What a service asked to have on its node. Large values are fetched only once the node is in view. */
export function NodeDisplay({ namespace, item }: { namespace: string; item: Item }): JSX.Element {
  const { task, display } = item;
  const path = task?.moreValues ? apiPath(namespace, ["tasks", task.name]) : undefined;
  const { data } = useLoaded<TaskDetail>(path, task?.phase);
  const values = useMemo(() => (data ? valuesOf(data) : (task?.values ?? {})), [data, task]);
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
