import { expect, test } from "vitest";
import { bundleFileName } from "../../operator/api/bundles.ts";
import { API_VERSION } from "../../operator/api/names.ts";
import { keepNamedFile } from "../../operator/state/named-files.ts";
import { project } from "../conformance/support/bundles.ts";
import { useTarget } from "../support/target.ts";

const { kube, local, run, control, finished } = useTarget({ settings: { sharedLibraryNamespaces: ["shared"] } });

test("a shared Library's code comes from its own namespace, and a run that lacked it goes on once it is pushed", async () => {
  const [small, large] = [project("small "), project("large")];
  const bundle = { ...large.say.script.bundle, stored: true };
  const services = { small: small.say, large: { ...large.say, script: { language: "python", bundle } } };
  const metadata = { namespace: "shared", name: "words" };
  await kube.create("Library", {
    apiVersion: API_VERSION,
    kind: "Library",
    metadata,
    spec: { bundles: small.bundles, services },
  });
  const refused = await run({ libraries: ["shared/words"], chain: [{ service: "small" }, { service: "large" }] });
  expect(refused.status.message).toMatch(/^namespace shared lacks the code of large/);

  const { store } = local().context;
  const file = await store.put("shared", Buffer.from(large.bundles[bundle.sha256], "base64"), { name: "code.tar.gz" });
  await keepNamedFile({ kube, store }, "shared", bundleFileName(bundle), file);
  const retried = await finished(await control(refused, { retryCount: 1 }));
  expect(retried.status.results).toEqual({ said: "small large" });
});
