import * as z from "zod";
import { FILE_ID, type FileHandle, isFileHandle, isFileName } from "../../api/files.ts";
import { isRoot } from "../../api/resources.ts";
import type { Context } from "../../state/context.ts";
import { FILE_NAME, keepNamedFile } from "../../state/named-files.ts";
import type { FileStore } from "../../store/file-store.ts";
import { isWrittenBy } from "../../store/ids.ts";
import { MAX_FILE_BYTES, MAX_PART_BYTES, MAX_PARTS, partSizeFor } from "../../store/parts.ts";
import { HttpError } from "../http-error.ts";
import type { CallingTask } from "./caller.ts";
import { namespaceToRead, writerOf } from "./file-access.ts";
import type { Operation } from "./operations.ts";
import { checked, parseBody } from "./requests.ts";

const size = z.int().min(0).max(MAX_FILE_BYTES, "a file may have at most 5 TiB");
const number = z.int().min(1).max(MAX_PARTS);
const begun = z.strictObject({
  id: z.string().regex(FILE_ID, "must be a file's ID"),
  upload: z.string().min(1).max(2048),
});

const beginBody = z.strictObject({ size: size.optional() });
const partBody = begun.extend({ number, size: z.int().min(0).max(MAX_PART_BYTES) });
const completeBody = begun.extend({
  parts: z
    .array(z.strictObject({ number, etag: z.string().regex(/^[ -~]{1,256}$/, "must be the part's ETag") }))
    .min(1)
    .max(MAX_PARTS),
  name: z.string().refine(isFileName, "must be a file's name, without / and of at most 255 bytes"),
  size,
  sha256: z.string().regex(/^[0-9a-f]{64}$/, "must be 64 hex digits"),
  folder: z.boolean().optional(),
  keep: z.string().regex(FILE_NAME, "must be a word, a hyphen and a hash").optional(),
});
const readBody = z.strictObject({ file: z.unknown().refine(isFileHandle, "must be a file's handle") });

const bodyOf = <T>(schema: z.ZodType<T>, text: string): T => checked(schema, parseBody(text || "{}", JSON.parse));

function storeOf({ store }: Context): FileStore {
  if (!store) throw new HttpError(409, "NoStore", "this install has no store for files; set `store` in the chart");
  return store;
}

function requireWriter(caller: CallingTask, id: string): void {
  if (!isWrittenBy(id, writerOf(caller))) throw new HttpError(403, "Forbidden", `this pod did not begin upload ${id}`);
}

/** Code and packages are run by whoever names them, so a step inside someone's run must not be able to supply them. */
function requireKeeper({ task, target }: CallingTask): void {
  if (!target.service.children || !isRoot(task))
    throw new HttpError(403, "Forbidden", 'only a Task applied alone, with "children: true", may give a file a name');
}

/** The paths under `/v1` that hand out addresses in the store. No file's bytes pass through them. */
export const fileOperationsOf = (context: Context): Record<string, Operation> => ({
  async files({ caller, text }) {
    const partSize = partSizeFor(bodyOf(beginBody, text).size);
    const maker = { run: caller.root.metadata.uid, writer: writerOf(caller) };
    return { ...(await storeOf(context).begin(caller.task.metadata.namespace, maker)), partSize };
  },

  async "files/part"({ caller, text }) {
    const body = bodyOf(partBody, text);
    requireWriter(caller, body.id);
    const store = storeOf(context);
    return {
      url: await store.partUrl(caller.task.metadata.namespace, body, body.number, body.size),
      ca: store.bucket.ca,
    };
  },

  async "files/complete"({ caller, text }) {
    const { id, upload, parts, name, size, sha256, folder, keep } = bodyOf(completeBody, text);
    const { namespace } = caller.task.metadata;
    const store = storeOf(context);
    requireWriter(caller, id);
    if (keep) requireKeeper(caller);
    const inOrder = parts.toSorted((a, b) => a.number - b.number);
    if (inOrder.some((part, at) => part.number !== at + 1))
      throw new HttpError(400, "BadUpload", `the parts must have the numbers 1 to ${parts.length}, once each`);
    const stored = await store.complete(namespace, { id, upload }, inOrder);
    if (stored !== size) throw new HttpError(422, "FileCorrupt", `the store has ${stored} bytes, and not ${size}`);
    const file: FileHandle = { $file: 1, id, name, size, sha256, ...(folder && { folder }) };
    return { file: keep ? await keepNamedFile({ kube: context.kube, store }, namespace, keep, file) : file };
  },

  async "files/read"({ caller, text }) {
    const { id, name } = bodyOf(readBody, text).file as FileHandle;
    const store = storeOf(context);
    const namespace = await namespaceToRead(context, caller, id);
    if (!namespace) throw new HttpError(404, "FileMissing", `"${name}" is not among this call's files`);
    return { url: await store.readUrl(namespace, id), ca: store.bucket.ca };
  },
});
