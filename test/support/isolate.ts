// Runs before every test file, so that no command that it starts touches the developer's own runs or containers.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

const state = mkdtempSync(join(tmpdir(), "baton-state-"));
process.env.BATON_STATE_DIR = state;
process.env.BATON_CONTAINER_ENGINE = "none";
afterAll(() => rmSync(state, { recursive: true, force: true }));
