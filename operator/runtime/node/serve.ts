// The process in which a worker runs its script. worker.ts starts it, and passes it the calls.
import type { CallInputs } from "./call.ts";
import { Frames, writeLine } from "./frames.ts";
import { Leftovers } from "./leftovers.ts";
import { onLines } from "./lines.ts";
import { blockOutputs, hideBootstrap, onLastExit } from "./own-process.ts";
import { Runner } from "./runner.ts";
import { Script } from "./script.ts";

/** One line for each call. Without `result`, the call was not run. */
export interface Answer {
  result?: string[];
  leaving?: boolean;
}

const [CALLS, ANSWERS] = [3, 4];

const answer = (content: Answer): void => writeLine(`${JSON.stringify(content)}\n`, ANSWERS);

/** What `unref` hides from the search for leftovers can still print, and must not do so in another call's log. */
function dropLateOutput(isLate: () => boolean, onDropped: () => void): void {
  for (const stream of [process.stdout, process.stderr]) {
    const write = stream.write as (...args: unknown[]) => boolean;
    stream.write = (...args: unknown[]): boolean => {
      if (!isLate()) return write.apply(stream, args);
      onDropped();
      const done = args.at(-1);
      if (typeof done === "function") process.nextTick(done);
      return true;
    };
  }
}

export function serve(language: string, scratch: string): void {
  const calls: import("node:net").Socket = new (require("node:net").Socket)({ fd: CALLS, writable: false });
  let started: { runner: Runner; leftovers: Leftovers } | undefined;
  let underWay: Frames | undefined;
  let dropped = false;

  function start({ call }: CallInputs): { runner: Runner; leftovers: Leftovers } {
    const script = new Script(call, language, scratch);
    const runner = new Runner(script);
    dropLateOutput(
      () => runner.isFromEarlierCall,
      () => {
        dropped = true;
      },
    );
    return { runner, leftovers: new Leftovers({ processes: script.mayUse("child_process", "cluster") }) };
  }

  function leave(last: Answer): never {
    underWay = undefined;
    answer({ ...last, leaving: true });
    process.exit(0);
  }

  async function take(inputs: CallInputs): Promise<void> {
    started ??= start(inputs);
    const { runner, leftovers } = started;
    if (runner.spent) leave({});
    const frames = new Frames(inputs.call.frame);
    underWay = frames;
    frames.received("\n");
    // With nothing else to wait for, Node then says that the script's promise will never settle.
    calls.unref();
    const payload = await runner.run(inputs, frames, () => leftovers.mark());
    const left = runner.spent ? undefined : await leftovers.find();
    if (left) console.error(`baton: this call left ${left} running, so its worker takes no more calls`);
    if (dropped) console.error("baton: what an earlier call left running printed something, which was left out");
    dropped = false;
    await drained();
    calls.ref();
    const result = frames.resultLines(payload);
    if (left || runner.spent) leave({ result });
    underWay = undefined;
    answer({ result });
  }

  hideBootstrap();
  const drained = blockOutputs();
  process.on("exit", () =>
    onLastExit((code) => {
      const payload = underWay && started?.runner.payloadOnExit(code);
      if (payload) answer({ result: underWay?.resultLines(payload), leaving: true });
      return code;
    }),
  );
  onLines(calls, (line) => void take(JSON.parse(line)));
  calls.on("end", () => process.exit(0));
}
