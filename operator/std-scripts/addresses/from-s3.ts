import { mkdirSync, rmSync, statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { isFileName } from "../../api/files.ts";
import { type Bucket, parseS3 } from "./bucket.ts";
import { eachOf, fail, retrying, save } from "./requests.ts";
import { elements, textIn } from "./xml.ts";

const OBJECTS_AT_ONCE = 8;

const nameOf = (key: string, otherwise: string): string => [basename(key)].find(isFileName) ?? otherwise;

async function* pagesOf(bucket: Bucket, prefix: string): AsyncGenerator<string[]> {
  let token: string | undefined;
  do {
    const query = { "list-type": "2", "encoding-type": "url", prefix, ...(token && { "continuation-token": token }) };
    const what = `listing ${bucket.addressOf(prefix)}`;
    const { text } = await bucket.ask(what, "", { method: "GET", query });
    if (!text.includes("<ListBucketResult")) fail(`${what} failed: the answer is not S3's`);
    const keys = elements(text, "Contents").map((object) => textIn(object, "Key") ?? "");
    // Not every store honours `encoding-type`.
    yield textIn(text, "EncodingType") === "url"
      ? keys.map((key) => decodeURIComponent(key.replaceAll("+", " ")))
      : keys;
    token = textIn(text, "NextContinuationToken");
    if (!token && textIn(text, "IsTruncated") === "true")
      fail(`${what} failed: the store gave only a part of the list`);
  } while (token);
}

function saveObject(bucket: Bucket, key: string, path: string): Promise<void> {
  const what = `reading ${bucket.addressOf(key)}`;
  return save(what, path, (headers) => bucket.send(what, key, { method: "GET", headers }));
}

/** Says whether there was any object under the prefix. One whose key ends in a slash stands for a folder. */
async function saveFolder(bucket: Bucket, prefix: string, folder: string): Promise<boolean> {
  let hasAny = false;
  for await (const keys of pagesOf(bucket, prefix)) {
    hasAny ||= keys.length > 0;
    await eachOf(keys, OBJECTS_AT_ONCE, async (key) => {
      const [name, isFolder] = [key.slice(prefix.length), key.endsWith("/")];
      if (!key.startsWith(prefix) || (name !== "" && !name.replace(/\/$/, "").split("/").every(isFileName)))
        fail(`${bucket.addressOf(key)} has a key that cannot be a path within a folder`, "FileUnsafe");
      const path = `${folder}/${name}`;
      await retrying(`saving ${bucket.addressOf(key)}`, async () => {
        mkdirSync(isFolder ? path : dirname(path), { recursive: true });
      });
      if (!isFolder) await saveObject(bucket, key, path);
    });
  }
  return hasAny;
}

/** Says whether the key is an object's. Stores that have real folders answer for one as for an empty object. */
async function saveIfObject(bucket: Bucket, key: string, path: string): Promise<boolean> {
  const what = `reading ${bucket.addressOf(key)}`;
  let isMissing = false;
  await save(what, path, async (headers) => {
    const response = await bucket.send(what, key, { method: "GET", headers, mayBeMissing: !headers.range });
    isMissing = response.statusCode === 404;
    return isMissing ? fail(`${what} failed: HTTP 404`) : response;
  }).catch((error) => isMissing || Promise.reject(error));
  if (!isMissing && statSync(path).size === 0) {
    // Reading an empty file must not take the right to list.
    const firstPage = pagesOf(bucket, `${key}/`).next();
    isMissing = await firstPage.then(
      ({ value }) => value.length > 0,
      (error) => (/HTTP 403/.test(error.message) ? false : Promise.reject(error)),
    );
  }
  if (isMissing) rmSync(path, { force: true });
  return !isMissing;
}

/** Gives the path of the file or the folder, which it puts in `folder`. A key that is no object's may be a folder's. */
export async function fromS3(address: string, folder: string): Promise<string> {
  const { bucket, key } = parseS3(address);
  const [path, isPrefix] = [`${folder}/${nameOf(key, bucket.name)}`, key === "" || key.endsWith("/")];
  if (!isPrefix && (await saveIfObject(bucket, key, path))) return path;
  return (await saveFolder(bucket, isPrefix ? key : `${key}/`, path)) ? path : fail(`there is nothing at ${address}`);
}
