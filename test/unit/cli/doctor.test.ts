import { expect, test } from "vitest";
import { customResourceDefinitions } from "../../../operator/api/crd/definitions.ts";
import { checkCrds } from "../../../operator/cli/doctor/crds.ts";
import { ApiError } from "../../../operator/kube/port.ts";

const definitions = customResourceDefinitions();

function served(change) {
  const schemas = Object.fromEntries(
    definitions.map(({ spec }) => [spec.names.kind, structuredClone(spec.versions[0].schema.openAPIV3Schema)]),
  );
  change(schemas);
  const named = Object.entries(schemas).map(([kind, schema]) => [`dev.baton.v1alpha1.${kind}`, schema]);
  return checkCrds({ ask: async () => ({ components: { schemas: Object.fromEntries(named) } }) });
}

test("CRDs are compared field by field", async () => {
  expect(await served(() => {})).toMatchObject({ state: "ok" });
  expect(
    await served(({ Workflow }) => delete Workflow.properties.spec.properties.chain.items.properties.graph),
  ).toMatchObject({
    state: "warning",
    message: "they are older than this command, and lack Workflow.spec.chain.graph",
  });
  expect(await served(({ Task }) => Object.assign(Task.properties.spec.properties, { novel: {} }))).toMatchObject({
    message: "they are newer than this command, which does not know Task.spec.novel",
  });
  expect(await served((all) => delete all.Trigger)).toMatchObject({
    state: "warning",
    message: expect.stringMatching(/lack Trigger$/),
  });
  expect(await served((all) => delete all.Chain)).toMatchObject({
    state: "fault",
    message: "there is no CRD for Chain",
  });
  const none = await checkCrds({ ask: () => Promise.reject(new ApiError(404, "NotFound", "")) });
  expect(none).toMatchObject({ state: "fault", cure: expect.stringContaining("Install") });
});
