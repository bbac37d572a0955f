import { importArgo } from "../../../operator/importers/argo/index.ts";
import { parseDocuments } from "../../../operator/manifests/read.ts";

export const argo = (spec: object, kind = "Workflow", name = "w") => ({
  apiVersion: "argoproj.io/v1alpha1",
  kind,
  metadata: { name },
  spec,
});

export const given = (values: Record<string, unknown>) => ({
  parameters: Object.entries(values).map(([name, value]) => ({ name, value })),
});

export const takes = (...names: string[]) => ({ parameters: names.map((name) => ({ name })) });

/** A script template. Local runs start it with this machine's `sh`. */
export const shell = (name: string, source: string, more: object = {}) => ({
  name,
  script: { image: "busybox", command: ["sh"], source },
  ...more,
});

/** `open` has the messages of the places that need a person. */
export async function imported(input: string | object[], options = {}) {
  const text = typeof input === "string" ? input : input.map((object) => JSON.stringify(object)).join("\n---\n");
  const { objects, findings } = await importArgo(parseDocuments("in.yaml", text), options);
  const messages = (warning: boolean) =>
    findings.filter((each) => Boolean(each.warning) === warning).map(({ message }) => message);
  return { objects, findings, open: messages(false), notes: messages(true) };
}
