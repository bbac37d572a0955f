// Runs before every file of the cluster suite. The file before may have replaced the operator, and Helm and kubectl
// wait neither for the old pod to go nor for the new one to lead.
import { beforeAll } from "vitest";
import { kubectl } from "../support/commands.ts";
import { until } from "../support/until.ts";
import { RELEASE } from "./faults/release.ts";

const get = (...words: string[]) => kubectl(["-n", RELEASE.namespace, "get", "--ignore-not-found", ...words]);
const pods = (...words: string[]) => get("pods", "-l", RELEASE.labelSelector, ...words);

async function isSettled(): Promise<boolean> {
  const [listed, leader] = await Promise.all([
    pods("-o=json"),
    get("lease", RELEASE.name, "-o=jsonpath={.spec.holderIdentity}"),
  ]);
  const { items } = JSON.parse(listed || '{"items": []}');
  const serves = ({ metadata, status }) => !metadata.deletionTimestamp && status.containerStatuses?.[0].ready;
  return items.every(serves) && items.some(({ metadata }) => metadata.name === leader);
}

beforeAll(async () => {
  const explain = async () => `the installed operator does not lead; has \`make deploy\` been run?\n${await pods()}`;
  await until(isSettled, { intervalMs: 500, timeoutMs: 90_000, explain });
});
