import { createHmac } from "node:crypto";

export const SECRET = "correct horse";

export const secretData = (values: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(values).map(([key, value]) => [key, Buffer.from(value).toString("base64")]));

export const asBearer = (secret = SECRET): Record<string, string> => ({ authorization: `Bearer ${secret}` });

export const fromGitHub = (body: string, secret = SECRET): Record<string, string> => ({
  "content-type": "application/json",
  "x-github-event": "push",
  "x-github-delivery": crypto.randomUUID(),
  "x-hub-signature-256": `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`,
});

/** The answer's fields, with its status as `code`. */
export async function post(url: string, body: string | Buffer, headers: Record<string, string>) {
  const response = await fetch(url, { method: "POST", body: new Uint8Array(Buffer.from(body)), headers });
  const answer = (await response.json()) as { outcome: string; id?: string; message?: string };
  return { code: response.status, ...answer };
}

/** A run with no pod, whose result `got` is its argument `value`. */
export const echoing = {
  chain: [{ service: "echo" }],
  services: { echo: { params: { value: {} }, returns: ["got"], chain: [{ args: { got: "@value" } }] } },
};
