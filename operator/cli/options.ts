import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError } from "./exit.ts";

export interface ConnectionOptions {
  namespace?: string;
  context?: string;
  kubeconfig?: string;
  local?: boolean;
}

export interface OutputOptions {
  output?: "json" | "yaml" | "name" | "wide";
}

function namespaceName(text: string): string {
  if (/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/.test(text)) return text;
  throw new InvalidArgumentError("A namespace is 1 to 63 lowercase letters, digits and dashes.");
}

export const connectionOptions = (): Option[] => [
  new Option("-n, --namespace <name>", "the namespace (default: the context's)").argParser(namespaceName),
  new Option("--context <name>", "the kubeconfig context"),
  new Option("--kubeconfig <file>", "the kubeconfig file"),
];

/** Adds kubectl's `-n`, `--context` and `--kubeconfig`. */
export function withConnection(command: Command): Command {
  for (const option of connectionOptions()) command.addOption(option);
  return command;
}

export const withLocal = (command: Command): Command =>
  command.option("--local", "use the runs kept on this machine, not a cluster");

export const withLocalUi = (command: Command): Command =>
  command.option("--ui", "with --local: show the run in a browser").hook("preAction", () => {
    const { ui, local } = command.opts();
    if (ui && !local) throw new InputError("--ui needs --local; for a cluster's runs, use baton ui");
  });

/** Adds `-o`. */
export function withOutput(command: Command, formats: OutputOptions["output"][] = ["json", "yaml"]): Command {
  return command.addOption(new Option("-o, --output <format>", "the output format").choices(formats as string[]));
}

/** The parser of an option that may be repeated. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function wholeNumber(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number.");
}

export const withFiles = (command: Command): Command =>
  command.option(
    "-f, --filename <path>",
    "a file or folder of manifests, a .py or .ts file of services, or - for standard input",
    collect,
  );

export const withPlugins = (command: Command): Command =>
  command.option("--plugins <name|file>", "Libraries that override services; the last wins", collect);

/** What a project's packages are resolved for, when the cluster is not to be asked. */
export interface PodOptions {
  podPlatform?: string;
  podPython?: string;
}

function podPlatform(text: string): string {
  if (/^linux\/(amd64|arm64)(\/musl)?$/.test(text)) return text;
  throw new InvalidArgumentError("It is linux/amd64 or linux/arm64, followed by /musl for an Alpine image.");
}

function podPython(text: string): string {
  if (/^3\.\d{1,2}$/.test(text)) return text;
  throw new InvalidArgumentError("It is a version such as 3.13.");
}

export const withPodPlatform = (command: Command): Command =>
  command
    .option("--pod-platform <os/arch>", "what packages are resolved for (default: the cluster's nodes)", podPlatform)
    .option("--pod-python <version>", "the Python that packages are resolved for (default: the image's)", podPython);
