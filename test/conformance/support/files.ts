import type { Service } from "../../../operator/api/resources.ts";
import { images } from "../../support/target.ts";
import { node, python, sh } from "./services.ts";

export const FILE = { type: "file" } as const;
export const FILES = { type: "array", items: "file" } as const;

/** Gives its `text` as the file `table`. */
export const write = python(
  `def main(text):
    with open("table.txt", "w") as table:
        table.write(text)
    return {"table": "table.txt"}
`,
  { params: { text: { type: "string" } }, results: { table: FILE } },
);

/** Returns the text of `table`. */
export const read = python("def main(table):\n    return open(table).read()\n", {
  params: { table: FILE },
  returns: ["text"],
});

const through = { params: { table: FILE }, results: { table: FILE } };

/** In each kind of body, a service that gives `table` with its own name added. */
export const appenders: Record<string, Service> = {
  python: python(
    `def main(table):
    with open("out.txt", "wb") as out:
        out.write(open(table, "rb").read() + b" python")
    return {"table": "out.txt"}
`,
    through,
  ),
  node: node(
    `import fs from "node:fs";
    export default ({ table }) => {
      fs.writeFileSync("out.txt", Buffer.concat([fs.readFileSync(table), Buffer.from(" node")]));
      return { table: "out.txt" };
    };`,
    through,
  ),
  sh: sh('{ cat "$BATON_ARGS/table" && printf " sh"; } >"$BATON_RESULTS/table"', through),
  container: {
    params: { table: FILE },
    results: { table: FILE },
    container: {
      image: images.busybox,
      command: ["sh", "-c", '{ cat "$1" && printf " container"; } >"$BATON_RESULTS/table"', "sh", { $from: "table" }],
    },
  },
};
