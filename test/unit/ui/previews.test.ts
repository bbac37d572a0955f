import { expect, test } from "vitest";
import { formatSize } from "../../../operator/runs/files/describe.ts";
import { IMAGE_BYTES, previewOf, TEXT_BYTES } from "../../../operator/ui/model/preview.ts";

const preview = (bytes: Buffer) => previewOf(bytes.length, async (first) => bytes.subarray(0, first));
const png = (size: number) => Buffer.concat([Buffer.from("\x89PNG\r\n\x1a\n", "latin1")], size);

test.each([
  ["UTF-8 with a BOM", Buffer.from("\ufeffcafé")],
  ["UTF-16", Buffer.from("\ufeffcafé", "utf16le")],
  ["UTF-16 with the high byte first", Buffer.from("\ufeffcafé", "utf16le").swap16()],
  ["Windows-1252", Buffer.from("café", "latin1")],
])("text in %s is read", async (_, bytes) => {
  expect(await preview(bytes)).toEqual({ kind: "text", text: "café" });
});

test("long text is cut between characters", async () => {
  const text = "€".repeat(Math.floor(TEXT_BYTES / 3));
  expect(await preview(Buffer.from(text + text))).toEqual({ kind: "text", text, cutAt: TEXT_BYTES });
});

test("only pixels are an image, and only up to a limit", async () => {
  const image = png(TEXT_BYTES + 1);
  expect(await preview(image)).toEqual({ kind: "image", url: `data:image/png;base64,${image.toString("base64")}` });
  const others = [png(IMAGE_BYTES + 1), Buffer.from("<svg/>"), Buffer.from("PK\x03\x04\0\0"), Buffer.alloc(0)];
  expect((await Promise.all(others.map(preview))).map(({ kind }) => kind)).toEqual(["none", "text", "none", "none"]);
});

test("sizes have at most four digits", () => {
  const sizes = [0, 1023, 1024, 10_200, 2 ** 20 - 1, 5 * 2 ** 40].map(formatSize);
  expect(sizes).toEqual(["0 B", "1023 B", "1.0 KiB", "10 KiB", "1.0 MiB", "5.0 TiB"]);
});
