import { formatSize } from "../../runs/files/describe.ts";

export type Preview =
  { kind: "text"; text: string; cutAt?: number } | { kind: "image"; url: string } | { kind: "none"; why: string };

export const TEXT_BYTES = 64 * 1024;
export const IMAGE_BYTES = 8 * 1024 * 1024;

/** Formats of pixels only, known by their first bytes. SVG and HTML are text here, and so run nothing. */
const IMAGES = { png: /^\x89PNG\r\n/, jpeg: /^\xff\xd8\xff/, gif: /^GIF8[79]a/, webp: /^RIFF.{4}WEBP/s };

const asCharacters = (bytes: Uint8Array): string => Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return "utf-16le";
  return first === 0xfe && second === 0xff ? "utf-16be" : "utf-8";
}

/** Text that is not Unicode is taken for Windows' usual encoding, in which spreadsheets save CSV. */
function decode(bytes: Uint8Array, isCut: boolean): string {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes, { stream: isCut });
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** What to show of a file of `size` bytes. `read` gives its first bytes. */
export async function previewOf(size: number, read: (bytes: number) => Promise<Uint8Array>): Promise<Preview> {
  if (size === 0) return { kind: "none", why: "It is empty." };
  const start = await read(TEXT_BYTES);
  const isCut = size > start.length;
  const [format] = Object.entries(IMAGES).find(([, magic]) => magic.test(asCharacters(start.subarray(0, 12)))) ?? [];
  if (format) {
    if (size > IMAGE_BYTES) return { kind: "none", why: `An image over ${formatSize(IMAGE_BYTES)} has no preview.` };
    return {
      kind: "image",
      url: `data:image/${format};base64,${btoa(asCharacters(isCut ? await read(size) : start))}`,
    };
  }
  const text = decode(start, isCut);
  if (text.includes("\0")) return { kind: "none", why: "It is neither text nor a PNG, JPEG, GIF or WebP image." };
  return { kind: "text", text, cutAt: isCut ? start.length : undefined };
}
