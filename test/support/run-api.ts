import { parseJson } from "../../operator/api/json.ts";

/** A client of one namespace of the run API. A body that is a string is sent as it is. */
export function runApiClient(origin: string, namespace: string, token: string) {
  const send = (path: string, init: RequestInit = {}) =>
    fetch(`${origin}/api/v1/namespaces/${namespace}/${path}`, {
      ...init,
      headers: { authorization: `Bearer ${token}`, ...(init.body && { "content-type": "application/json" }) },
    });
  const read = async (response: Response) => {
    const text = await response.text();
    // biome-ignore lint/suspicious/noExplicitAny: tests look into the answers freely
    return { status: response.status, text, body: parseJson(text) as any };
  };

  /** Leaving the loop hangs up. */
  async function* events(path: string) {
    const response = await send(path);
    if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
    let [name, rest] = ["", ""];
    for await (const chunk of response.body?.pipeThrough(new TextDecoderStream()) ?? []) {
      const lines = (rest + chunk).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) {
        if (line.startsWith("event: ")) name = line.slice(7);
        // biome-ignore lint/suspicious/noExplicitAny: as above
        if (line.startsWith("data: ")) yield { name, data: parseJson(line.slice(6)) as any };
      }
    }
  }

  return {
    events,
    get: async (path: string) => read(await send(path)),
    post: async (path: string, body: object | string = {}) =>
      read(await send(path, { method: "POST", body: typeof body === "string" ? body : JSON.stringify(body) })),
    logLines: async (path: string): Promise<string[]> =>
      (await Array.fromAsync(events(path))).flatMap(({ name, data }) => (name === "lines" ? data.lines : [])),
  };
}
