import { cp } from "node:fs/promises";

export default async function copyJobRunner(root: string): Promise<void> {
  await cp(`${root}/operator/jobs/runner.py`, `${root}/dist/jobs/runner.py`);
}
