/** Things that get into a pasted file and that a parser's own message does not name. */
const SUSPECTS: [RegExp, string][] = [
  [/^```/m, "this is a Markdown code fence; remove it"],
  [/^<{7} /m, "this is a merge conflict marker"],
  [/^[ \t]*\/[/*]/m, "// and /* start no comment in YAML or JSON"],
  [
    /(?<=^[ \t]*(-|[\w.-]+:)?)[\u00a0\u2000-\u200b\u202f\u3000]/m,
    "this is a no-break or other special space; type a plain one",
  ],
  [/(?<=[:,[-] )@/, 'a value that starts with @ needs quotes, as in "@name"'],
];

/** The likely cause of a syntax error, if one is on its line or, since a parser may notice late, just before. */
export function explainSyntax(text: string, offset: number, reason: string): { message: string; offset: number } {
  let from = offset;
  for (let lines = 0; lines < 3 && from > 0; lines++) from = text.lastIndexOf("\n", from - 1);
  from = Math.max(from, 0);
  const lineEnd = text.indexOf("\n", offset);
  const near = text.slice(from, lineEnd < 0 ? undefined : lineEnd).slice(0, 2000);
  for (const [pattern, cause] of SUSPECTS) {
    const at = near.search(pattern);
    if (at >= 0) return { message: `${cause} (${reason})`, offset: from + at };
  }
  return { message: `not valid YAML: ${reason}`, offset };
}
