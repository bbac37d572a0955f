import { describe } from "vitest";
import { testContainerFiles } from "../support/container-files.ts";
import { useTarget } from "../support/target.ts";
import { usePodman } from "./support/podman.ts";

Object.assign(process.env, usePodman().env);
const target = useTarget();

describe.concurrent("in a local run", () => testContainerFiles(target));
