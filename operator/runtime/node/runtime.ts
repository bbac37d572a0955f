import { runBatch } from "./batch.ts";
import { readCall } from "./call.ts";
import { Frames } from "./frames.ts";
import { run } from "./run.ts";
import { Script } from "./script.ts";
import { serve } from "./serve.ts";
import { supervise, watchForStop } from "./stopping.ts";

// The parts in other files take these from here, so that there is one of each class.
export { Client } from "./client.ts";
export { BatonError } from "./errors.ts";

/** Runs the call in `$BATON_CALL`, reports how it ended and exits. The bootstrap calls this. */
export function start(language: string, scratch: string): void {
  const call = readCall();
  const frames = new Frames(call.frame);
  frames.received();
  const script = new Script(call, language, scratch);
  // A second Node takes time to start, so only a script that needs one gets one. A sandbox has its launcher.
  if (!call.sandbox && script.mayUse("child_process", "cluster")) {
    supervise(["-e", `require(${JSON.stringify(__filename)}).startSupervised()`, language, scratch], frames);
  } else {
    void (call.batch ? runBatch : run)({ script, call, frames, wasStopped: watchForStop(frames) });
  }
}

export function startSupervised(): void {
  const [language = "", scratch = ""] = process.argv.splice(1);
  const call = readCall();
  const script = new Script(call, language, scratch);
  void (call.batch ? runBatch : run)({ script, call, frames: new Frames(call.frame), wasStopped: () => false });
}

export function startServing(): void {
  const [language = "", scratch = ""] = process.argv.splice(1);
  serve(language, scratch);
}
