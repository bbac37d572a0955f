import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { mapValues } from "../../api/json.ts";
import type { Param } from "../../api/resources.ts";
import { asData } from "../../runs/convert.ts";
import type { RunSummary, ServiceHelp } from "../../server/runs/wire.ts";
import { apiPath, post, useAction } from "../client/http.ts";
import { uploadChosen } from "../components/file-field.tsx";
import { Icon } from "../components/icon.tsx";
import { InlineFailure } from "../components/notice.tsx";
import { ParamFields, readParams } from "../components/param-fields.tsx";
import { runHref } from "../route.ts";

const declared = (service: ServiceHelp): [string, Param][] =>
  Object.entries(service.params).filter(([name]) => name !== "*");

/** The params of the run's other services, which a service that hands its bag on may pass to them. */
function paramsFurtherDown(service: ServiceHelp, others: ServiceHelp[]): Record<string, Param> {
  if (!service.traits.includes("children") && !Object.hasOwn(service.params, "*")) return {};
  const entries = others.flatMap((other) =>
    declared(other).map(([name, { type, items, description = "" }]) => [
      name,
      { type, items, optional: true, description: `${other.name}: ${description}` },
    ]),
  );
  return Object.fromEntries(entries.filter(([name]) => !Object.hasOwn(service.params, name as string)));
}

export function SubmitForm(props: { namespace: string; service: ServiceHelp; all: ServiceHelp[] }): JSX.Element {
  const { namespace, service, all } = props;
  const { busy, error, act } = useAction();
  const [plugins, setPlugins] = useState<string[]>([]);
  const otherLibraries = [...new Set(all.map(({ library }) => library))].filter((name) => name !== service.library);
  const toggle = (name: string): void =>
    setPlugins(plugins.includes(name) ? plugins.filter((other) => other !== name) : [...plugins, name]);
  const inRun = all.filter(({ library }) => library === service.library || plugins.includes(library));
  const further = paramsFurtherDown(service, inRun);

  const submit = (event: Event): void => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const values = readParams(form, { ...further, ...service.params }, service.itemTypes);
    if (!values) return;
    act(async () => {
      const args = { ...mapValues(values, asData), ...(await uploadChosen(form, namespace)) };
      const spec = { chain: [{ service: service.name }], args, libraries: [service.library], plugins };
      const run = await post<RunSummary>(apiPath(namespace, ["runs"]), { spec, findLibraries: true });
      location.assign(runHref(namespace, run));
    });
  };
  return (
    <form class="form" aria-label="Start a run" onSubmit={submit}>
      {declared(service).length === 0 && <p class="quiet">It declares no arguments.</p>}
      <ParamFields params={service.params} itemTypes={service.itemTypes} />
      {Object.keys(further).length > 0 && (
        <details>
          <summary>Arguments for the services that it may call</summary>
          <ParamFields params={further} />
        </details>
      )}
      {otherLibraries.length > 0 && (
        <details>
          <summary>Plugins</summary>
          {otherLibraries.map((name) => (
            <label class="check" key={name}>
              <input type="checkbox" checked={plugins.includes(name)} onChange={() => toggle(name)} />
              {name}
            </label>
          ))}
        </details>
      )}
      <InlineFailure error={error} />
      <div class="actions">
        <button type="submit" class="button primary" disabled={busy}>
          <Icon name="play" /> Start run
        </button>
      </div>
    </form>
  );
}
