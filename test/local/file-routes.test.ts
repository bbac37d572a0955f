import { describe } from "vitest";
import { testFileRoutes } from "../store/routes.ts";
import { useTarget } from "../support/target.ts";

describe("with a folder", () => testFileRoutes(useTarget()));
