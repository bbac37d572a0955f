import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { parseJson } from "../../api/json.ts";
import type { ErrorBody } from "../../server/runs/wire.ts";
import { asRequestError, RequestError, send } from "./http.ts";

export interface StreamState {
  phase: "connecting" | "live" | "retrying" | "ended" | "refused";
  error?: RequestError;
}

type Handlers = Record<string, (data: never) => void>;

const LONGEST_PAUSE_MS = 10_000;

/** Server-sent events over fetch, because EventSource cannot send a token in a header. */
async function* eventsOf(response: Response): AsyncGenerator<[name: string, data: unknown]> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let [name, rest] = ["", ""];
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const lines = chunk.value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    for (const line of lines) {
      if (line.startsWith("event: ")) name = line.slice("event: ".length);
      else if (line.startsWith("data: ")) yield [name, parseJson(line.slice("data: ".length))];
    }
  }
}

/** Follows a stream until its `end` or a refusal, and connects again after anything else. */
async function follow(
  path: string,
  signal: AbortSignal,
  deliver: (name: string, data: unknown) => void,
  report: (state: StreamState) => void,
): Promise<void> {
  for (let failures = 0; !signal.aborted; failures++) {
    try {
      let first = true;
      for await (const [name, data] of eventsOf(await send(path, { signal }))) {
        if (signal.aborted) return;
        if (name === "end") return report({ phase: "ended" });
        if (name === "error") throw new RequestError((data as { status: number }).status, data as ErrorBody);
        if (first) report({ phase: "live" });
        [first, failures] = [false, 0];
        deliver(name, data);
      }
    } catch (thrown) {
      if (signal.aborted) return;
      const error = asRequestError(thrown);
      // After a 401 in mid-stream, the next request signs the user out.
      if ([400, 403, 404].includes(error.status)) return report({ phase: "refused", error });
      report({ phase: "retrying", error });
    }
    await new Promise((resume) => setTimeout(resume, Math.min(250 * 2 ** failures, LONGEST_PAUSE_MS)));
  }
}

/** A hidden tab lets go of its stream, since a browser opens only six connections to a server. */
export function useStream(path: string, handlers: Handlers): StreamState {
  const [state, setState] = useState<StreamState & { path?: string }>({ phase: "connecting" });
  const latest = useRef(handlers);
  latest.current = handlers;
  useLayoutEffect(() => {
    let abort = new AbortController();
    let ended = false;
    const report = (next: StreamState): void => {
      ended = next.phase === "ended";
      setState({ ...next, path });
    };
    const connect = (): void => {
      abort.abort();
      abort = new AbortController();
      if (document.hidden || ended) return;
      void follow(path, abort.signal, (name, data) => latest.current[name]?.(data as never), report);
    };
    connect();
    document.addEventListener("visibilitychange", connect);
    return () => {
      document.removeEventListener("visibilitychange", connect);
      abort.abort();
    };
  }, [path]);
  return state.path === path ? state : { phase: "connecting" };
}
