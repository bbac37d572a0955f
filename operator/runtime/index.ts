import { readFileSync } from "node:fs";
import type { Language } from "../api/resources.ts";
import { assetPath } from "../assets.ts";
import { nodeModules } from "./node/modules.ts";
import { pythonModules } from "./python/modules.ts";

/** What a call uses, beyond a plain script. Its pod is sent only the modules for that. */
export interface RuntimeNeeds {
  children: boolean;
  files?: boolean;
  bundle?: boolean;
  packages?: boolean;
  /** It serves many calls. */
  worker?: boolean;
}

/** How scripts of one language run in a pod. The contract is docs/pod-protocol.md. */
export interface Runtime {
  /** The script and its runtime, by path within the call's folder. A script in a bundle has no source. */
  files(source: string | undefined, needs: RuntimeNeeds): Map<string, string>;
  /** Runs the call in `$BATON_CALL`. */
  mountedCommand: string[];
  /** First reads the call from standard input. */
  waitingCommand: string[];
}

interface Layout {
  script: string;
  files(needs: RuntimeNeeds): string[];
  /** The command, up to the argument that names the delivery. */
  command(): string[];
}

const assets = new Map<string, string>();

function asset(name: string): string {
  const text = assets.get(name) ?? readFileSync(assetPath(`runtime/${name}`), "utf8");
  assets.set(name, text);
  return text;
}

const nodeLayout = (language: Language, script: string): Layout => ({
  script,
  files: nodeModules,
  command: () => ["node", "-e", asset("bootstrap.cjs"), language],
});

const LAYOUTS: Record<Language, Layout> = {
  node: nodeLayout("node", "script.mjs"),
  typescript: nodeLayout("typescript", "script.mts"),
  python: {
    script: "script.py",
    files: pythonModules,
    command: () => ["python3", "-u", "-c", asset("bootstrap.py")],
  },
  sh: { script: "script.sh", files: () => ["runtime.sh"], command: () => ["sh", "-c", asset("bootstrap.sh"), "baton"] },
};

export function runtimeFor(language: Language): Runtime {
  const { script, files, command } = LAYOUTS[language];
  return {
    files: (source, needs) =>
      new Map([
        ...(source === undefined ? [] : [[script, source] as const]),
        ...files(needs).map((name) => [name, asset(name)] as const),
      ]),
    mountedCommand: [...command(), "mount"],
    waitingCommand: [...command(), "attach"],
  };
}
