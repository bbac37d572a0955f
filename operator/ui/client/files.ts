import type { FileHandle } from "../../api/files.ts";
import type { JsonObject } from "../../api/json.ts";
import { type Preview, previewOf } from "../model/preview.ts";
import { apiPath, RequestError, send } from "./http.ts";

const BYTES = "application/octet-stream";
/** Long enough for the browser to have begun saving. */
const LINK_KEPT_MS = 60_000;

/** The run or Task among whose values a file is. */
export interface FileOwner {
  namespace: string;
  kind: string;
  name: string;
}

async function read({ namespace, kind, name }: FileOwner, { id }: FileHandle, first?: number): Promise<Blob> {
  const response = await send(apiPath(namespace, ["runs", name, "files", id], { kind, first: first?.toString() }), {});
  return response.blob().catch(() => {
    throw new RequestError(502, { message: "The file broke off, or is damaged in the store." });
  });
}

export const previewFile = (owner: FileOwner, file: FileHandle): Promise<Preview> =>
  previewOf(file.size, async (bytes) => new Uint8Array(await (await read(owner, file, bytes)).arrayBuffer()));

/** A plain link could not carry the token. */
export async function downloadFile(owner: FileOwner, file: FileHandle): Promise<void> {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([await read(owner, file)], { type: BYTES }));
  link.download = file.folder ? `${file.name}.tar` : file.name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), LINK_KEPT_MS);
}

export async function uploadFile(namespace: string, file: File): Promise<JsonObject> {
  const request = { method: "POST", body: file, headers: { "content-type": BYTES } };
  return (await send(apiPath(namespace, ["files"], { name: file.name }), request)).json();
}
