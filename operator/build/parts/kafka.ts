import { cp } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname } from "node:path";

/** The Kafka client reads this file from beside its own code, which after bundling is dist/. */
export default async function buildKafka(root: string): Promise<void> {
  const fromClient = createRequire(import.meta.resolve("@platformatic/kafka"));
  await cp(`${dirname(fromClient.resolve("@platformatic/wasm-utils"))}/native.wasm`, `${root}/dist/native.wasm`);
}
