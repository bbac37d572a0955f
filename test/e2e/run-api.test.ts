import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { kubectl, type Started, start, startBaton } from "../support/commands.ts";
import { runApiClient } from "../support/run-api.ts";
import { useTarget } from "../support/target.ts";
import { useBrowser } from "../system/support/browser.ts";
import { applyExamples, button, outline, panel, rows, runPhase } from "../system/support/web-ui.ts";

const target = useTarget();
const { namespace, until } = target;
const browser = useBrowser();

const started: Started[] = [];
const tokens = { editor: "", viewer: "", stranger: "" };
let origin: string;
const as = (account, where = namespace) => runApiClient(origin, where, tokens[account] ?? account);

function firstMatch(program, pattern) {
  started.push(program);
  return until(() => pattern.exec(program.output.stdout)?.[0], { explain: () => program.output.stderr });
}

async function tokenFor(account, role) {
  await kubectl(["-n", namespace, "create", "serviceaccount", account]);
  const binding = ["rolebinding", account, `--clusterrole=${role}`, `--serviceaccount=${namespace}:${account}`];
  if (role) await kubectl(["-n", namespace, "create", ...binding]);
  tokens[account] = (await kubectl(["-n", namespace, "create", "token", account])).trim();
}

beforeAll(async () => {
  const forward = start("kubectl", ["-n", "baton-system", "port-forward", "--address=127.0.0.1", "svc/baton", ":8080"]);
  origin = `http://${await firstMatch(forward, /127\.0\.0\.1:\d+/)}`;
  // The chart's own roles reach these through aggregation.
  await Promise.all([
    tokenFor("editor", "edit"),
    tokenFor("viewer", "view"),
    tokenFor("stranger"),
    applyExamples(target),
  ]);
});
afterAll(async () => {
  for (const { child } of started) child.kill();
  await Promise.all(started.map(({ ended }) => ended));
});

describe.concurrent("the operator's run API, with real tokens", () => {
  test("RBAC decides every request", async () => {
    const services = { say: { script: { language: "sh", source: "echo said" } } };
    const spec = { chain: [{ service: "say" }, { approval: { params: { n: {} } } }], services };
    const submitted = await as("editor").post("runs", { name: "gated", spec });
    expect(submitted.status).toBe(201);
    const [, say, gate] = await until(async () => {
      const { nodes } = (await as("viewer").get("runs/gated/tree")).body;
      return nodes.at(-1).type === "approval" && nodes;
    });
    const run = ["", "/tree", "/events", "/logs"].map((path) => `runs/gated${path}`);
    for (const path of ["runs", "run-events", "services", ...run, `tasks/${say.name}`, `tasks/${say.name}/logs`]) {
      const answers = [as("not-a-token"), as("stranger"), as("editor", "baton-system")].map((api) => api.get(path));
      expect([path, ...(await Promise.all(answers)).map(({ status }) => status)]).toEqual([path, 401, 403, 403]);
    }
    const decision = [`tasks/${gate.name}/decision`, '{"approved":true,"values":{"n":9007199254740993}}'];
    const controls = ["cancel", "suspend", "resubmit"].map((verb) => [`runs/gated/${verb}`]);
    for (const [path, body] of [["runs", { spec }], decision, ...controls]) {
      const { status, body: refusal } = await as("viewer").post(path, body);
      expect([path, status, refusal.message]).toEqual([path, 403, expect.stringContaining(`${namespace}:viewer`)]);
    }
    expect(await as("viewer").logLines("runs/gated/logs")).toEqual(["said"]);

    expect((await as("editor").post(...decision)).status).toBe(200);
    for await (const { data } of as("viewer").events("runs/gated/events")) if (data.run?.phase === "Succeeded") break;
    expect((await as("viewer").get("runs/gated")).text).toContain('{"name":"n","value":9007199254740993}');
    const user = `system:serviceaccount:${namespace}:editor`;
    expect((await as("viewer").get("runs/gated")).body.people).toMatchObject([
      { action: "Submitted", user },
      { action: "Approved", user },
    ]);
  });

  test("a user signs in, starts amplified_greet_guests and watches it unfold; the token is in no URL", async () => {
    const { page, mishaps } = await browser.open(origin);
    const addresses = [];
    page.on("request", (request) => addresses.push(request.url()));
    const signIn = async (token) => {
      await page.getByLabel("Token").fill(token);
      await button(page, "Sign in").click();
    };
    await signIn("not-a-token");
    await page.getByRole("alert").getByText("the cluster refused the token").waitFor();
    await signIn(tokens.editor);
    await page.getByRole("link", { name: "New run" }).click();
    await page.locator(".service-list").getByText("amplified_greet_guests", { exact: true }).click();
    await page.getByRole("textbox", { name: "guests", exact: true }).fill("Li,Mohamed");
    await button(page, "Start run").click();
    await runPhase(page, "Succeeded");
    await rows(page).getByRole("heading", { name: "HELLO LI! HELLO MOHAMED!" }).waitFor();
    await until(async () => (await outline(page)).join() === "amplified_greet_guests, *greet_guests, →amplify");

    await button(page, "Sign out").click();
    await signIn(tokens.viewer);
    await button(page, "Run again").click();
    await page.getByRole("alert").getByText("cannot create").waitFor();
    await button(page, "Sign out").click();
    await signIn(tokens.stranger);
    await page.getByText("You do not have access").waitFor();
    expect([...addresses, page.url()].filter((address) => address.includes(tokens.editor.slice(-20)))).toEqual([]);
    expect(mishaps).toEqual([]);
  });

  test("`baton ui` shows why --guests Li failed", async () => {
    const spec = { chain: [{ service: "amplified_greet_guests" }], args: { guests: ["Li"] }, libraries: ["greetings"] };
    await target.submit(spec, { name: "lonely" });
    const ui = startBaton(["ui", "-n", namespace, "lonely"]);
    const { page, mishaps } = await browser.open(await firstMatch(ui, /http\S+(?=\n)/));
    await page.getByRole("region", { name: "Root cause" }).getByText("more than one guest").waitFor();
    await panel(page).getByRole("region", { name: "Traceback" }).getByText("raise ValueError").waitFor();
    expect(mishaps).toEqual([]);
    ui.child.kill("SIGINT");
    expect((await ui.ended).code).toBe(0);
  });
});
