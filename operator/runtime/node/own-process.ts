// What the runtime changes in the process that runs a script.

type Pipe = NodeJS.WriteStream & { _handle?: { setBlocking?(blocking: boolean): void } };

export const NEVER_SETTLES = "The script is waiting for a promise that nothing is left to settle";

/** Undoes what `node -e` adds, so that scripts and the workers that they start see an ordinary process. */
export function hideBootstrap(): void {
  process.execArgv = [];
  for (const name of ["module", "exports", "__filename", "__dirname"]) Reflect.deleteProperty(globalThis, name);
}

/** Node queues what it writes to a pipe, and drops the queue when it exits. Gives a wait for what is queued anyway. */
export function blockOutputs(): () => Promise<unknown> {
  const outputs: Pipe[] = [process.stdout, process.stderr];
  for (const stream of outputs) stream._handle?.setBlocking?.(true);
  const drained = (stream: Pipe) => stream.writableLength > 0 && new Promise((resolve) => stream.write("", resolve));
  return () => Promise.all(outputs.map(drained));
}

/** Calls `last` as the process ends, after every exit listener, and exits with the code that it gives. */
export function onLastExit(last: (code: number) => number): void {
  const internal = process as unknown as { reallyExit(code: number): never };
  const { reallyExit } = internal;
  internal.reallyExit = (code) => reallyExit.call(process, last(Number(code)));
}

/** Hears of errors that nothing caught, unless the script listens for them itself. */
export function onUncaught(fail: (thrown: unknown) => void): void {
  for (const event of ["uncaughtException", "unhandledRejection"]) {
    process.on(event, (thrown: unknown) => process.listenerCount(event) === 1 && fail(thrown));
  }
}
