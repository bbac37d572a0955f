import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";

/** At the top of a test file: a function that writes files into a fresh folder and returns its path. */
export function useFolders() {
  const parent = mkdtempSync(join(tmpdir(), "baton-cli-"));
  afterAll(() => rmSync(parent, { recursive: true, force: true }));
  return (files: Record<string, string | Buffer | object>) => {
    const folder = mkdtempSync(join(parent, "f"));
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      const isText = typeof content === "string" || Buffer.isBuffer(content);
      writeFileSync(join(folder, name), isText ? content : JSON.stringify(content, null, 2));
    }
    return folder;
  };
}

export const manifest = (kind: string, name: string, spec: object) => ({
  apiVersion: "baton.dev/v1alpha1",
  kind,
  metadata: { name },
  spec,
});

export const sh = (source: string, rest: object = {}) => ({ script: { language: "sh", source }, ...rest });
