import * as fc from "fast-check";
import { expect, test } from "vitest";
import { plainText } from "../../../operator/api/plain-text.ts";
import { Colours } from "../../../operator/ui/model/colours.ts";

test.each([
  ["\x1b[1;31mFAIL\x1b[0m\x1b[K <b>né</b>\tx", "FAIL <b>né</b>\tx"],
  ["\x1b[38:5:9mred\x1b(B\x1b[m", "red"],
  ["\x1b]8;;https://example.com\x1b\\link\x1b]8;;\x07 \x1b]0;title\x07end", "link end"],
  ["10%\r50%\r100%\r\x1b[0m\r\nnext\r\n", "100%\nnext\n"],
  ["\x1b[?25l\x1b[2Abell\x07\x00 cut \x1b[3", "bell cut "],
])("%j reads as %j", (written, shown) => expect(plainText(written)).toBe(shown));

test("whatever a program writes, no escape is left, and a line's spans are its text", () => {
  const parts = ["\x1b", "[", "]", "31", ";", ":", "m", "K", "\r", "\x07", "\\", "a", " ", "\x1b[32m", "\x1b[0m"];
  const lines = fc.string({ unit: fc.constantFrom(...parts), maxLength: 20 });
  const holds = (line: string): void => {
    const { text, spans = [{ text }] } = new Colours().read(line);
    expect([text, spans.map((span) => span.text).join("")]).toEqual([plainText(line), plainText(line)]);
    expect(text).not.toContain("\x1b");
  };
  return fc.assert(fc.property(lines, holds), { seed: 1, numRuns: 1000 });
});

test("a colour lasts from one line to the next, until it is reset", () => {
  const colours = new Colours();
  const lines = ["plain", "\x1b[31mred", "still\x1b[0m", "plain"].map((line) => colours.read(line).spans?.[0].colour);
  expect(lines).toEqual([undefined, "187, 0, 0", "187, 0, 0", undefined]);
});
