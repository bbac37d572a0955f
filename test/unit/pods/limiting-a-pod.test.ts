import { expect, test } from "vitest";
import { namespaceRefusal, serviceRefusal } from "../../../operator/engine/policy.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";

const settings = (watchNamespaces, allowedServiceAccounts = []) =>
  settingsSchema.parse({
    operator: { namespace: "system", serviceAccount: "baton" },
    watchNamespaces,
    pods: { allowedServiceAccounts },
  });

test("an install runs pods beside itself only when it serves nothing else", () => {
  const refuses = (watched) => namespaceRefusal("system", settings(watched)) !== undefined;
  expect([[], ["system", "team"], ["system"]].map(refuses)).toEqual([true, true, false]);
  expect(namespaceRefusal("team", settings([]))).toBeUndefined();
});

test("an account is allowed by name or by namespace and name, but never the operator's own", () => {
  const allows = (namespace, serviceAccountName) =>
    serviceRefusal({ pod: { serviceAccountName } }, namespace, settings([], ["baton", "team/deployer"])) === undefined;
  expect([
    allows("team", "deployer"),
    allows("other", "deployer"),
    allows("team", "baton"),
    allows("system", "baton"),
  ]).toEqual([true, false, true, false]);
});
