import { describe } from "vitest";
import { testFileRoutes } from "../store/routes.ts";
import { testSweeping } from "../store/sweeping.ts";
import { useTarget } from "../support/target.ts";

describe("the file routes, with a folder", () => testFileRoutes(useTarget()));
describe("sweeping, with a folder", () => testSweeping(useTarget()));
