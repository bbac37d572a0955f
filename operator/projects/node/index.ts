import type { FrontEnd } from "../front-end.ts";
import { describe } from "./describe.ts";
import { requirements } from "./npm.ts";
import { trace } from "./trace.ts";

export const nodeFrontEnd: FrontEnd = { describe, trace, requirements };
