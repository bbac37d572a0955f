import { expect, test } from "vitest";
import { baton, kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";

const { kube, namespace, finished, until } = useTarget();

const workflow = (name: string, spec: string) =>
  `apiVersion: baton.dev/v1alpha1\nkind: Workflow\nmetadata: {name: ${name}}\nspec:\n${spec}`;

test("a run applied with kubectl gets one Event with its warnings, the nulls that it lost included", async () => {
  const spec = `  args: {dryrun: true}
  chain: [{service: purge}]
  services:
    purge:
      params: {dry_run: {default: false}, since: {default: null}}
      chain: [{approval: {}, when: "false"}]
`;
  const eventsOf = async (name: string, ...flags: string[]) => {
    await kubectl(["apply", "-n", namespace, ...flags, "-f", "-"], { input: workflow(name, spec) });
    const { status } = await finished(await kube.get("Workflow", namespace, name));
    const scope = { namespace, fieldSelector: `involvedObject.name=${name},reason=Lint` };
    const list = async () => (await kube.list("Event", scope)).items;
    await until(async () => (await list()).length > 0);
    return [status.phase, ...(await list()).map(({ type, message }) => `${type} ${message.match(/\[[a-z-]+\]/g)}`)];
  };
  expect(await eventsOf("client")).toEqual(["Failed", "Warning [dropped-null],[unread-arg]"]);
  expect(await eventsOf("server", "--server-side")).toEqual(["Succeeded", "Warning [unread-arg]"]);
});

test("submit --sync reports a run whose ttl is 0s", async () => {
  const input = workflow(
    "brief",
    `  ttl: 0s
  chain: [{service: work}]
  services:
    work: {returns: [answer], script: {language: sh, source: 'echo 42 > "$BATON_RESULTS/answer"'}}
`,
  );
  const { code, stdout, stderr } = await baton(["submit", "-n", namespace, "--sync", "-f", "-", "-o", "json"], {
    input,
  });
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ phase: "Succeeded", results: { answer: "42" } });
});
