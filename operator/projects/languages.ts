import { extname } from "node:path";
import type { FrontEnd } from "./front-end.ts";
import type { Ecosystem } from "./project.ts";

export const ecosystemOfFile = (path: string): Ecosystem | undefined =>
  extname(path) === ".py" ? "python" : /\.[cm]?[jt]s$/.test(path) ? "node" : undefined;

export const ecosystemOfLanguage = (language: unknown): Ecosystem | undefined =>
  language === "python" ? "python" : language === "node" || language === "typescript" ? "node" : undefined;

export async function frontEndFor(ecosystem: Ecosystem): Promise<FrontEnd> {
  if (ecosystem === "node") return (await import("./node/index.ts")).nodeFrontEnd;
  const { pythonFrontEnd } = await import("./python/index.ts");
  return {
    ...pythonFrontEnd,
    requirements: async (...args) => (await import("./packages/python.ts")).pythonRequirements(...args),
  };
}
