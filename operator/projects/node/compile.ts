import { readFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, extname, isAbsolute, join, posix, relative, sep } from "node:path";
import type { BuildFailure, BuildOptions, Loader, Message, Metafile, Plugin } from "esbuild";
import { decodeText } from "../../manifests/decode.ts";
import { type Code, ProjectError } from "../front-end.ts";
import type { Project } from "../project.ts";

/** The author's modules as one, which any Node from 20 on can run. Packages stay outside. */
export interface Compiled extends Code {
  text: string;
  sourceMap: string;
  /** The packages that loading it needs, each with a file that imports it. */
  packages: Map<string, string>;
}

export class CompileError extends ProjectError {
  readonly messages: readonly Message[];

  constructor(messages: readonly Message[], project: Project) {
    super(messages.map((message) => shown(message, project)).join("\n"));
    this.messages = messages;
  }
}

const ENTRY = "[baton]";
const LOADERS: Record<string, Loader> = { ".ts": "ts", ".mts": "ts", ".cts": "ts", ".tsx": "tsx", ".jsx": "jsx" };
const MODULE = /\.([cm]?[jt]s|[jt]sx)$/;
const OWN_PLACE = /\bimport\s*\.\s*meta\b|\b__(dir|file)name\b/;

/** Gives a module the `import.meta` that it would have had in a file of its own. */
const BANNER = `import { fileURLToPath as __baton_path } from "node:url";
const __baton_at = (path, url = new URL(path, import.meta.url)) => ({
  url: url.href,
  filename: __baton_path(url),
  dirname: __baton_path(new URL(".", url)).replace(/[\\\\/]$/, ""),
  resolve: (name) => (name.startsWith(".") ? new URL(name, url).href : import.meta.resolve(name)),
});`;

function shown({ location, text }: Message, project: Project): string {
  if (!location || location.file.endsWith(ENTRY)) return text;
  const line = location.lineText.replace(/^var __baton_meta=.*?\);/, "");
  return `${project.shown(location.file)}:${location.line}: ${text}\n    ${line.trim().slice(0, 200)}`;
}

/** esbuild has a program of its own, so it cannot be part of the command's bundle. */
function loadEsbuild(): typeof import("esbuild") {
  try {
    return createRequire(import.meta.url)("esbuild");
  } catch (error) {
    const [why] = (error as Error).message.split("\n");
    throw new ProjectError(`Node projects need esbuild, which npm installs with the baton command: ${why}`);
  }
}

const relativeUrl = (from: string, to: string): string =>
  `./${relative(from, to).split(sep).map(encodeURIComponent).join("/")}`;

function ownModules(main: string): Plugin {
  const setup: Plugin["setup"] = ({ onResolve, onLoad, resolve }) => {
    onResolve({ filter: /^baton$/ }, ({ path }) => ({ path, external: true }));
    onResolve({ filter: /^[./]/ }, async ({ path, kind, resolveDir, importer, pluginData }) => {
      if (isAbsolute(path)) return { path, external: true };
      if (kind === "import-statement" || pluginData) return undefined;
      // A file that is loaded later may be one that the script itself writes.
      const { errors } = await resolve(path, { kind, resolveDir, importer, pluginData: true });
      return errors.length > 0 ? { path, external: true } : undefined;
    });
    onLoad({ filter: /./, namespace: "file" }, ({ path }) => {
      if (path !== main && !MODULE.test(path)) return undefined;
      const text = decodeText(readFileSync(path)).replaceAll("\r\n", "\n").replace(/^#!/, "//");
      const place = `var __baton_meta=__baton_at(${JSON.stringify(relativeUrl(dirname(main), path))});`;
      const loader = LOADERS[extname(path)] ?? (MODULE.test(path) ? "js" : "ts");
      return { contents: OWN_PLACE.test(text) ? place + text : text, loader };
    });
  };
  return { name: "baton", setup };
}

/** The modules that load as soon as `main` does, itself first. */
function loadedWith(main: string, { inputs }: Metafile): string[] {
  const loaded = new Set([main]);
  for (const file of loaded) {
    const imports = inputs[file]?.imports ?? [];
    for (const { path, kind, external } of imports) if (!external && kind === "import-statement") loaded.add(path);
  }
  return [...loaded];
}

const packageOf = (specifier: string): string => specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");

function packagesOf(files: readonly string[], { inputs, outputs }: Metafile): Map<string, string> {
  // An input's imports include those that only gave types.
  const kept = Object.values(outputs).flatMap(({ imports }) => imports.map(({ path }) => path));
  const needed = files.flatMap((file) =>
    (inputs[file]?.imports ?? [])
      .filter(({ path, kind, external }) => external && kind === "import-statement" && kept.includes(path))
      .filter(({ path }) => !isBuiltin(path) && !/^([./#]|\w+:|baton$)/.test(path))
      .map(({ path }) => [packageOf(path), file] as const),
  );
  return new Map(needed);
}

/** With `everyModule`, the result exports the modules too, so that services can be named after their exports. */
export async function compile(file: string, project: Project, { everyModule = false } = {}): Promise<Compiled> {
  const source = project.relative(file) as string;
  const main = `${source}.baton.mjs`;
  const options = {
    absWorkingDir: project.root,
    outfile: join(project.root, main),
    write: false,
    metafile: true,
    bundle: true,
    packages: "external",
    preserveSymlinks: true,
    format: "esm",
    platform: "node",
    target: "node20",
    supported: { "import-attributes": true },
    keepNames: true,
    sourcemap: "external",
    sourcesContent: false,
    banner: { js: BANNER },
    define: { "import.meta": "__baton_meta", __dirname: "__baton_meta.dirname", __filename: "__baton_meta.filename" },
    plugins: [ownModules(file)],
    logLevel: "silent",
  } satisfies BuildOptions;

  async function build(modules: readonly string[]) {
    const contents = [
      ...modules.map((path, index) => `import * as module${index} from ${JSON.stringify(`./${path}`)};`),
      everyModule
        ? `export const batonModules = [${modules.map((_, index) => `module${index}`)}];`
        : "export default module0.default;",
    ].join("\n");
    const stdin = { contents, resolveDir: project.root, sourcefile: ENTRY };
    return loadEsbuild()
      .build({ ...options, stdin })
      .catch((error: BuildFailure) => {
        throw error.errors ? new CompileError(error.errors, project) : error;
      });
  }

  const first = await build([source]);
  const loaded = loadedWith(source, first.metafile);
  const modules = loaded.filter((path) => path === source || MODULE.test(path));
  const { outputFiles, metafile } = everyModule && modules.length > 1 ? await build(modules) : first;
  const output = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? "";
  const [text, sourceMap] = [output(".mjs"), output(".map")];
  const link = `//# sourceMappingURL=${encodeURIComponent(posix.basename(main))}.map\n`;
  // An import with attributes is listed under its path and those.
  const inputs = Object.keys(metafile.inputs).map((path) => path.replace(/ with \{.*\}$/, ""));
  return {
    main,
    files: [...new Set(inputs)].filter((path) => path !== ENTRY && !/^<|\*/.test(path)).sort(),
    // As bytes, so that their strings are not taken for the names of data files.
    generated: new Map([
      [main, Buffer.from(text + link)],
      [`${main}.map`, Buffer.from(sourceMap)],
    ]),
    text,
    sourceMap,
    packages: packagesOf(loaded, metafile),
  };
}
