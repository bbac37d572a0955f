import type { Service, Step } from "../../api/resources.ts";
import type { Caller } from "./call.ts";
import { asArgument, type Value } from "./value.ts";

// Baton copies a file to and from a bucket as it is, and passes it whole. These scripts do what Argo does beyond that.

const START = 'set -e\nin=$BATON_ARGS/file out=$BATON_RESULTS/file name=$(cat "$BATON_ARGS/name")\n';
/** As in Argo, an archive that holds one thing stands for that thing. */
const ONLY_ENTRY = `if [ "$(ls -A "$out.all" | wc -l)" -eq 1 ]; then mv "$out.all/$(ls -A "$out.all")" "$out" && rmdir "$out.all"
else mv "$out.all" "$out"; fi
`;

const SCRIPTS = {
  pack: [
    "Packs a file or folder as a .tar.gz, under a name.",
    'mkdir "$out.all"\ncp -a "$in" "$out.all/$name"\ntar -czf "$out" -C "$out.all" -- "$name"\nrm -rf "$out.all"\n',
  ],
  unpack: [
    "Unpacks a file if it is a .tar.gz.",
    `if [ -d "$in" ] || ! gzip -t <"$in" 2>/dev/null || [ -z "$(tar -tzf "$in" 2>/dev/null | head -n 1)" ]; then exec cp -a "$in" "$out"; fi
mkdir "$out.all"
tar -xzf "$in" -C "$out.all"
${ONLY_ENTRY}`,
  ],
  unzip: ["Unpacks a .zip.", `mkdir "$out.all"\nunzip -q "$in" -d "$out.all"\n${ONLY_ENTRY}`],
  "take-part": ["Takes one file or folder out of a folder.", 'cp -a "$in/$name" "$out"\n'],
} as const;

export type Change = keyof typeof SCRIPTS;

/** A step that changes a file, and puts the new one in the bag as `result`. `name` is what `pack` and `take-part` go by. */
export function changeStep(change: Change, file: Value, name: Value, result: string, caller: Caller): Step {
  const [description, code] = SCRIPTS[change];
  const service: Service = {
    description,
    params: { file: { type: "file" }, name: { type: "string" } },
    results: { file: { type: "file" } },
    script: { language: "sh", source: START + code },
  };
  return {
    service: caller.addService(JSON.stringify(service), change, service),
    with: { file: asArgument(file), name: asArgument(name) },
    as: { file: result },
  };
}
