import { type CommandOptions, outputOf, ROOT } from "../support/commands.ts";

/** The path of `prometheus` or `promtool`. */
export const prometheusProgram = async (name: string): Promise<string> =>
  `${(await outputOf(`${ROOT}test/prometheus/install.sh`, [])).trim()}/${name}`;

export const promtool = async (args: string[], options?: CommandOptions): Promise<string> =>
  outputOf(await prometheusProgram("promtool"), args, options);
