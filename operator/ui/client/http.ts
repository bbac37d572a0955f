import { useEffect, useState } from "preact/hooks";
import { parseJson } from "../../api/json.ts";
import type { ErrorBody } from "../../server/runs/wire.ts";
import { queryString } from "../route.ts";
import { signOut, token } from "./credentials.ts";

/** `status` is 0 when the server was not reached. */
export class RequestError extends Error {
  readonly status: number;
  readonly problems: string[];

  constructor(status: number, { message, problems = [] }: Omit<ErrorBody, "reason">) {
    super(message);
    this.status = status;
    this.problems = problems;
  }
}

export const asRequestError = (error: unknown): RequestError =>
  error instanceof RequestError ? error : new RequestError(0, { message: "The server cannot be reached." });

export const apiPath = (namespace: string, parts: string[], query: Record<string, string | undefined> = {}): string =>
  `namespaces/${[namespace, ...parts].map(encodeURIComponent).join("/")}${queryString(query)}`;

export async function send(path: string, init: RequestInit): Promise<Response> {
  const type = init.body ? { "content-type": "application/json" } : undefined;
  const headers = { authorization: `Bearer ${token()}`, ...type, ...init.headers };
  const response = await fetch(`api/v1/${path}`, { ...init, headers });
  if (response.ok) return response;
  const refusal: ErrorBody = await response
    .json()
    .catch(() => ({ message: `The server answered ${response.status}.` }));
  if (response.status === 401) signOut(refusal.message);
  throw new RequestError(response.status, refusal);
}

const read = async <T>(response: Response): Promise<T> => parseJson(await response.text()) as T;

export const get = async <T>(path: string, signal?: AbortSignal): Promise<T> => read(await send(path, { signal }));

export const post = async <T>(path: string, body: object = {}): Promise<T> =>
  read(await send(path, { method: "POST", body: JSON.stringify(body) }));

export interface Loaded<T> {
  data?: T;
  error?: RequestError;
  reload(): void;
}

/** Loads a path, and again whenever `version` changes. Meanwhile the older answer for the same path stays. */
export function useLoaded<T>(path: string | undefined, version?: unknown): Loaded<T> {
  const [answer, setAnswer] = useState<{ path?: string; data?: T; error?: RequestError }>({});
  const [round, setRound] = useState(0);
  useEffect(() => {
    if (path === undefined) return;
    const abort = new AbortController();
    get<T>(path, abort.signal).then(
      (data) => setAnswer({ path, data }),
      (error) => abort.signal.aborted || setAnswer({ path, error: asRequestError(error) }),
    );
    return () => abort.abort();
  }, [path, version, round]);
  return { ...(answer.path === path && answer), reload: () => setRound(round + 1) };
}

/** Runs one change at a time, and keeps its refusal for showing. */
export function useAction(): { busy: boolean; error?: RequestError; act(action: () => Promise<unknown>): void } {
  const [state, setState] = useState<{ busy: boolean; error?: RequestError }>({ busy: false });
  const act = (action: () => Promise<unknown>): void => {
    if (state.busy) return;
    setState({ busy: true });
    action().then(
      () => setState({ busy: false }),
      (error) => setState({ busy: false, error: asRequestError(error) }),
    );
  };
  return { ...state, act };
}
