import { isUtf8 } from "node:buffer";
import { Unreadable } from "./findings.ts";

const startsWith = (bytes: Buffer, ...mark: number[]): boolean => mark.every((byte, at) => bytes[at] === byte);

function strictly(encoding: string, bytes: Buffer): string {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Unreadable("the file is marked as UTF-16 but is not valid UTF-16; save it as UTF-8");
  }
}

/** A file's text: UTF-8, or UTF-16 with a byte-order mark, as for kubectl. Anything else would be a guess. */
export function decodeText(bytes: Buffer): string {
  if (startsWith(bytes, 0xff, 0xfe, 0, 0) || startsWith(bytes, 0, 0, 0xfe, 0xff)) {
    throw new Unreadable("the file is UTF-32; save it as UTF-8");
  }
  if (startsWith(bytes, 0xff, 0xfe)) return strictly("utf-16le", bytes);
  if (startsWith(bytes, 0xfe, 0xff)) return strictly("utf-16be", bytes);
  if (startsWith(bytes, 0x1f, 0x8b) || startsWith(bytes, 0x50, 0x4b, 3, 4)) {
    throw new Unreadable("the file is compressed; unpack it first");
  }
  if (bytes.subarray(0, 4).includes(0)) {
    throw new Unreadable("the file is binary, or UTF-16 without a byte-order mark; save it as UTF-8");
  }
  if (isUtf8(bytes)) return new TextDecoder().decode(bytes);
  const lines = bytes.toString("latin1").split("\n");
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, "latin1"))) + 1;
  throw new Unreadable(`line ${line} is not UTF-8, and may be in a legacy code page; save the file as UTF-8`);
}
