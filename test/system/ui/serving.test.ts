import { once } from "node:events";
import { createServer, request } from "node:http";
import { describe, expect, onTestFinished, test } from "vitest";
import { ApiError } from "../../../operator/kube/port.ts";
import { runApi } from "../../../operator/server/runs/server.ts";
import { startBaton } from "../../support/commands.ts";
import { useTarget } from "../../support/target.ts";
import { useBrowser } from "../support/browser.ts";
import { button, rows, runPhase } from "../support/web-ui.ts";

const { kube, namespace, submit, control, finished, until } = useTarget();
const browser = useBrowser();

/** The operator's run API behind a proxy that strips a prefix, as an Ingress would. */
async function behindProxy(kubeFor) {
  const server = runApi({ kubeFor, namespaces: [namespace] });
  const origin = await server.listen({ host: "127.0.0.1", port: 0 });
  const link = { up: true };
  const proxy = createServer((asked, reply) => {
    if (!link.up || !asked.url.startsWith("/tools/baton/")) return reply.writeHead(503).end();
    const { method, headers } = asked;
    const onward = request(origin + asked.url.slice("/tools/baton".length), { method, headers }, (answer) =>
      answer.on("error", () => reply.destroy()).pipe(reply.writeHead(answer.statusCode, answer.headers)),
    );
    asked.pipe(onward.on("error", () => reply.destroy()));
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  onTestFinished(async () => {
    proxy.close().closeAllConnections();
    await server.close();
  });
  return { url: `http://127.0.0.1:${proxy.address().port}/tools/baton/`, proxy, link };
}

describe("the ways of serving the page", () => {
  test("a deep link survives signing in; the page catches up after an outage, and asks again for an expired token", async () => {
    let valid = "good";
    const { url, proxy, link } = await behindProxy((token) => {
      if (token !== valid) throw new ApiError(401, "Unauthorized", "Unauthorized");
      return kube;
    });
    const root = await submit({ chain: [{ approval: {} }] }, { name: "gate" });
    const { page, mishaps } = await browser.open(`${url}#/${namespace}/runs/gate?view=timeline`);
    await page.getByLabel("Token").fill(" good ");
    await button(page, "Sign in").click();
    await runPhase(page, "Awaiting approval");
    await page.getByRole("tree", { name: "Timeline" }).waitFor();
    expect(await page.evaluate(() => localStorage.length)).toBe(0);

    link.up = false;
    proxy.closeAllConnections();
    await page.getByText("Reconnecting").waitFor();
    await finished(await control(root, { cancel: true }));
    link.up = true;
    await runPhase(page, "Cancelled");

    valid = "newer";
    proxy.closeAllConnections();
    await page.getByRole("alert").getByText("the cluster refused the token").waitFor();
    expect(mishaps).toEqual([]);
    await page.close();
  });

  test("`baton submit --local --ui` shows its run", async () => {
    const args = "submit --local --ui -f examples/greetings --chain greet --name Li".split(" ");
    const { child, output, ended } = startBaton(args);
    onTestFinished(async () => {
      child.kill("SIGINT");
      await ended;
    });
    const link = () => /http:\S+(?=\s)/.exec(output.stderr + output.stdout)?.[0];
    const { page, mishaps } = await browser.open(await until(link, { explain: () => output.stderr }));
    await rows(page, "greet").getByText("Hello Li!").waitFor();
    expect(mishaps).toEqual([]);
  });
});
