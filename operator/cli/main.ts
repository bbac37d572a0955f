import { report } from "./exit.ts";
import { createProgram } from "./program.ts";

// A reader such as `head` may close the pipe early. That is no fault, and a local run must still clean up.
process.stderr.on("error", () => {});
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") process.exitCode = report(error);
});

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = report(error);
}
