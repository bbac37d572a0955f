import { createHash } from "node:crypto";
import { createReadStream, readdirSync, statSync } from "node:fs";
import { basename } from "node:path";
import { Readable } from "node:stream";
import { MAX_PARTS } from "../../store/parts.ts";
import { type Bucket, parseS3, type S3Request } from "./bucket.ts";
import { eachOf, fail, type Headers } from "./requests.ts";
import { escaped, textIn } from "./xml.ts";

const PART_BYTES = 16 * 2 ** 20;
const READ_BYTES = 2 ** 18;
const AT_ONCE = 4;

/** The body is not signed, so the store checks it against its MD5. */
async function putOf(path: string, start: number, size: number, more: Headers = {}): Promise<S3Request> {
  const range = { start, end: start + size - 1, highWaterMark: Math.min(size, READ_BYTES) };
  const body = (): Readable => (size === 0 ? Readable.from([]) : createReadStream(path, range));
  const hash = createHash("md5");
  for await (const chunk of body()) hash.update(chunk);
  return {
    method: "PUT",
    body,
    headers: { ...more, "content-length": String(size), "content-md5": hash.digest("base64") },
  };
}

async function putFile(bucket: Bucket, key: string, path: string, size: number, type: string): Promise<void> {
  const [what, headers] = [`writing ${bucket.addressOf(key)}`, { "content-type": type }];
  if (size <= PART_BYTES) return void (await bucket.ask(what, key, await putOf(path, 0, size, headers)));
  const { text } = await bucket.ask(what, key, { method: "POST", query: { uploads: "" }, headers, body: "" });
  const uploadId = textIn(text, "UploadId") ?? fail(`${what} failed: the answer is not S3's`);
  const partSize = Math.max(PART_BYTES, Math.ceil(size / MAX_PARTS));
  const starts = Array.from({ length: Math.ceil(size / partSize) }, (_, index) => index * partSize);
  try {
    const parts = await eachOf(starts, AT_ONCE, async (start, index) => {
      const put = await putOf(path, start, Math.min(partSize, size - start));
      const { etag } = await bucket.ask(what, key, { ...put, query: { partNumber: String(index + 1), uploadId } });
      return `<Part><PartNumber>${index + 1}</PartNumber><ETag>${escaped(etag)}</ETag></Part>`;
    });
    const body = `<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`;
    await bucket.ask(what, key, { method: "POST", query: { uploadId }, body });
  } catch (error) {
    // The parts would be charged for, though no list of objects shows them.
    await bucket.send(what, key, { method: "DELETE", query: { uploadId } }).then(
      (response) => response.resume(),
      () => {},
    );
    throw error;
  }
}

/** Each file with its size, and each empty folder. S3 has no links, so one to a file becomes a copy. */
function* objectsIn(folder: string, prefix = ""): Generator<[name: string, size: number]> {
  const entries = readdirSync(`${folder}/${prefix}`, { withFileTypes: true });
  if (entries.length === 0) yield [prefix, 0];
  for (const entry of entries) {
    const name = prefix + entry.name;
    if (entry.isDirectory()) yield* objectsIn(folder, `${name}/`);
    else {
      const found = statSync(`${folder}/${name}`, { throwIfNoEntry: false });
      yield found?.isFile()
        ? [name, found.size]
        : fail(`${name} is a link that leads to no file, which S3 cannot keep`);
    }
  }
}

/** Gives the address of the object, or of the folder. */
export async function toS3(path: string, address: string, type: string): Promise<string> {
  const { bucket, key } = parseS3(address);
  const [found, isPrefix] = [statSync(path), key === "" || key.endsWith("/")];
  if (!found.isDirectory()) {
    const whole = isPrefix ? key + basename(path) : key;
    await putFile(bucket, whole, path, found.size, type);
    return bucket.addressOf(whole);
  }
  const prefix = isPrefix ? key : `${key}/`;
  // With no key, the request would make a bucket.
  const objects = [...objectsIn(path)].filter(([name]) => prefix + name !== "");
  await eachOf(objects, AT_ONCE, ([name, size]) => putFile(bucket, prefix + name, `${path}/${name}`, size, type));
  return bucket.addressOf(prefix);
}
