import { gzipSync } from "node:zlib";
import { Header } from "tar";
import { sha256 } from "../../../operator/api/names.ts";

const BLOCK = 512;

/** A project whose script imports its `word` from the file beside it, as `spec.bundles` and a service. */
export function project(word: string) {
  const files = {
    "main.py": "from words import WORD\ndef main(said=''):\n    return {'said': said + WORD}\n",
    "words.py": `WORD = "${word}"\n`,
  };
  const blocks = Object.entries(files).flatMap(([path, text]) => {
    const header = new Header({ path, size: text.length, mode: 0o644, type: "File", mtime: new Date(0) });
    header.encode();
    return [header.block, Buffer.from(text.padEnd(BLOCK, "\0"))];
  });
  const archive = gzipSync(Buffer.concat([...blocks, Buffer.alloc(2 * BLOCK)]));
  const bundle = { sha256: sha256(archive), main: "main.py", roots: ["."] };
  return {
    bundles: { [bundle.sha256]: archive.toString("base64") },
    say: { params: { said: { default: "" } }, returns: ["said"], script: { language: "python", bundle } },
  };
}
