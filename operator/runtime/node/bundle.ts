// Built as bundle.cjs, which only a call with a bundle carries.
import { mkdirSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { Unpacker } from "./transfer/unpack.ts";

export function unpackBundle(archive: Buffer, folder: string): void {
  mkdirSync(folder, { recursive: true });
  const unpacker = new Unpacker(folder);
  unpacker.write(gunzipSync(archive));
  unpacker.finish();
}
